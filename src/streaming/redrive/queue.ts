// The letters that `millrace redrive` has queued, in the checkpoint's `redrive` folder. Each call adds numbered requests.
// A number can be created only once, so a call that gets the next one has seen every letter before its own.
import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { chown, link, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { crc32 } from "node:zlib";
import { makeDurableDirectory, syncDirectory } from "../../storage/durable.js";
import { isRemotePath, removeFiles } from "../../storage/index.js";
import { remote } from "../../storage/remote/gateway.js";
import { errorCode, MillraceError } from "../../support/errors.js";
import { type KeyedLetter, keysOf } from "../../task/operators/letter-keys.js";
import { checkpointFilesAt, type CheckpointFiles } from "../checkpoint/checkpoint-files.js";
import { corruptFileError } from "../checkpoint/errors.js";
import { batchTimeOf, type QueuedLetter } from "./letter.js";

const FOLDER = "redrive";
const SPENT = `${FOLDER}/spent`;
const VERSION = 1;
const HEAD = /^millrace redrive, version (\d+), ([0-9a-f]+)\n/;

/** Beyond this, the oldest batches' keys are forgotten, and all their letters are refused. A letter claims up to three. */
const MAX_SPENT_IDS = 1_500_000;

export interface Request {
  /** Its steps run only in batches whose time is a multiple of this. */
  readonly slideMs: number;
  readonly letters: readonly QueuedLetter[];
}

/** What is left of the requests that have been removed. */
interface Spent {
  readonly lastRequest: number;
  readonly ids: readonly string[];
  /** Nothing is known of the letters of this batch, or of an earlier one. */
  readonly forgottenMs?: number | undefined;
}

/** Every letter that has been queued. */
export interface Ledger {
  /** The request that has claimed each key, or 0 if that has been removed. */
  readonly requests: ReadonlyMap<string, number>;
  readonly forgottenMs: number;
  readonly nextRequest: number;
}

export const claimsOf = ({ id, claims = [id] }: QueuedLetter): readonly string[] => claims;

/** The first request that stands for a letter. */
export function requestOf(letter: KeyedLetter, { requests }: Ledger): number | undefined {
  const numbers = keysOf(letter).flatMap((key) => requests.get(key) ?? []);
  return numbers.length > 0 ? Math.min(...numbers) : undefined;
}

export class RedriveQueue {
  private readonly files: CheckpointFiles;

  constructor(
    checkpoint: string,
    private readonly maxSpentIds = MAX_SPENT_IDS,
  ) {
    this.files = checkpointFilesAt(checkpoint);
  }

  /** Every batch asks, so on a local disk it does not wait for a thread. */
  async has(number: number): Promise<boolean> {
    const path = this.pathOf(number);
    return isRemotePath(path) ? (await this.request(number)) !== undefined : existsSync(path);
  }

  request(number: number): Promise<Request | undefined> {
    return this.read(`${FOLDER}/${number}`);
  }

  /** It may be out of date at once, in which case `add` refuses its `nextRequest`. */
  async ledger(): Promise<Ledger> {
    const { lastRequest, ids, forgottenMs = -Infinity } = await this.spent();
    const requests = new Map(ids.map((id) => [id, 0]));
    let nextRequest = lastRequest + 1;
    for (let request; (request = await this.request(nextRequest)); nextRequest++) {
      for (const key of request.letters.flatMap(claimsOf)) requests.set(key, nextRequest);
    }
    return (await this.spent()).lastRequest === lastRequest ? { requests, forgottenMs, nextRequest } : this.ledger();
  }

  /** Returns false if another call has had this number. */
  async add(number: number, request: Request): Promise<boolean> {
    const path = this.pathOf(number);
    if (!(await createFile(path, encode(request)))) return false;
    if ((await this.spent()).lastRequest < number) return true;
    // The number was free because the stream had already taken and removed its request.
    await removeFiles([path]);
    return false;
  }

  /** Removes the requests up to `last`, and remembers their ids. Only the stream calls it. */
  async release(last: number): Promise<void> {
    const spent = await this.spent();
    let { ids, forgottenMs } = spent;
    for (let number = spent.lastRequest + 1; number <= last; number++) {
      ids = ids.concat((await this.takenRequest(number)).letters.flatMap(claimsOf));
      if (ids.length <= this.maxSpentIds) continue;
      const times = Float64Array.from(ids, batchTimeOf).sort();
      const horizonMs = (forgottenMs = Math.max(forgottenMs ?? -Infinity, times[ids.length - this.maxSpentIds - 1]));
      ids = ids.filter((id) => batchTimeOf(id) > horizonMs);
    }
    if (last > spent.lastRequest) await this.files.write(SPENT, encode({ lastRequest: last, ids, forgottenMs }));
    const names = await this.files.namesIn(FOLDER);
    await removeFiles(names.flatMap((name) => (Number(name) <= last ? this.pathOf(Number(name)) : [])));
  }

  /** A request that the journal names. */
  async takenRequest(number: number): Promise<Request> {
    const request = await this.request(number);
    if (!request) throw corruptFileError(this.pathOf(number), "it is missing");
    return request;
  }

  private async spent(): Promise<Spent> {
    return (await this.read<Spent>(SPENT)) ?? { lastRequest: 0, ids: [] };
  }

  pathOf(number: number): string {
    return this.files.pathOf(`${FOLDER}/${number}`);
  }

  private async read<Content>(name: string): Promise<Content | undefined> {
    const [path, bytes] = [this.files.pathOf(name), await this.files.read(name)];
    if (!bytes) return undefined;
    const text = Buffer.from(bytes).toString();
    const [head = "", version, checksum] = HEAD.exec(text) ?? [];
    if (Number(version) > VERSION) throw new MillraceError(`A newer Millrace wrote ${path}. Upgrade Millrace.`);
    const body = text.slice(head.length);
    if (checksum !== crc32(body).toString(16)) throw corruptFileError(path, "it fails its checksum");
    return JSON.parse(body) as Content;
  }
}

function encode(content: Request | Spent): Uint8Array {
  const body = `${JSON.stringify(content)}\n`;
  return new TextEncoder().encode(`millrace redrive, version ${VERSION}, ${crc32(body).toString(16)}\n${body}`);
}

/** The file appears whole. Returns false if it exists. */
async function createFile(path: string, bytes: Uint8Array): Promise<boolean> {
  const folder = isRemotePath(path) ? undefined : dirname(path);
  if (!folder) return remote.request("writeNew", path, bytes);
  await makeDurableDirectory(folder);
  // The stream must be able to tidy the folder, even if root has made it.
  const { uid, gid } = await stat(dirname(folder));
  const draft = join(folder, `.${randomUUID()}`);
  try {
    await writeFile(draft, bytes, { flush: true });
    if (process.getuid?.() === 0) for (const made of [folder, draft]) await chown(made, uid, gid);
    await link(draft, path);
    await syncDirectory(folder);
    return true;
  } catch (error) {
    if (errorCode(error) === "EEXIST") return false;
    throw error;
  } finally {
    await rm(draft, { force: true });
  }
}
