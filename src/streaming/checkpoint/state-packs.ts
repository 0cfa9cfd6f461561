// A pack has the delta files that one segment retired, one after another, in a single Brotli stream. `updateStateByKey`
// writes its whole state in every batch, and Brotli's window reaches the copy before, so little but the changes is kept.
import { createReadStream, createWriteStream } from "node:fs";
import { open, rm, stat } from "node:fs/promises";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { constants, createBrotliCompress, createBrotliDecompress } from "node:zlib";
import { syncFile } from "../../storage/durable.js";
import { sumOf } from "../../support/arrays.js";
import { errorMessage } from "../../support/errors.js";
import { KIB, MIB } from "../../support/units.js";
import { deltaFileName, deltaFilesAmong } from "../state/delta-files.js";
import type { CheckpointFiles } from "./checkpoint-files.js";
import { corruptFileError } from "./errors.js";
import { readLines, writeLines } from "./segments.js";

const PACK = "pack.br";
/** It is written last, so a pack without it is unfinished. */
const INDEX = "pack.jsonl.gz";
/** Lower qualities miss most matches that are megabytes back, and higher ones take several times as long. */
const BROTLI = { [constants.BROTLI_PARAM_QUALITY]: 4, [constants.BROTLI_PARAM_LGWIN]: 24 };
const EXPECTED_BYTES_PER_MS = 100 * KIB;
/** Of one core. A stream that writes state faster than this can pack leaves some segments as they are. */
const MAX_TIME_SHARE = 0.05;
const FIRST_ALLOWANCE_MS = 100;

type IndexEntry = readonly [file: number, length: number];

/** Packs the state of closed segments, as far as its share of the time allows. The checkpoint must be local. */
export class StatePacker {
  private readonly startedAtMs = performance.now();
  private spentMs = 0;

  constructor(private readonly files: CheckpointFiles) {}

  async pack(folder: string): Promise<void> {
    const { files } = this;
    const pathOf = (file: number): string => files.pathOf(`${folder}/${deltaFileName(file)}`);
    const index: IndexEntry[] = [];
    for (const file of deltaFilesAmong(await files.namesIn(folder)).sort((a, b) => a - b))
      index.push([file, (await stat(pathOf(file))).size]);
    const bytes = sumOf(index, ([, length]) => length);
    const startMs = performance.now();
    const allowanceMs = FIRST_ALLOWANCE_MS + MAX_TIME_SHARE * (startMs - this.startedAtMs) - this.spentMs;
    if (index.length === 0 || bytes / EXPECTED_BYTES_PER_MS > allowanceMs) return;

    const path = files.pathOf(`${folder}/${PACK}`);
    const params = { ...BROTLI, [constants.BROTLI_PARAM_SIZE_HINT]: bytes };
    try {
      await pipeline(
        async function* () {
          for (const [file] of index) yield* createReadStream(pathOf(file), { highWaterMark: MIB });
        },
        createBrotliCompress({ params, chunkSize: MIB }),
        createWriteStream(path),
      );
      await syncFile(path);
    } catch (error) {
      await rm(path, { force: true });
      throw error;
    }
    this.spentMs += performance.now() - startMs;
    await writeLines(files, `${folder}/${INDEX}`, index);
    for (const [file] of index) await rm(pathOf(file));
  }
}

/** Writes those of the wanted files that a folder's pack has into the directory `target`, and returns their numbers. */
export async function unpack(
  files: CheckpointFiles,
  folder: string,
  isWanted: (file: number) => boolean,
  target: string,
): Promise<number[]> {
  const index = (await readLines<IndexEntry>(files, `${folder}/${INDEX}`)) ?? [];
  const wanted = index.flatMap(([file]) => (isWanted(file) ? file : []));
  if (wanted.length === 0) return [];
  const name = `${folder}/${PACK}`;
  const split = async (stream: AsyncIterable<Buffer>): Promise<void> => {
    const chunks = stream[Symbol.asyncIterator]();
    let chunk: Buffer = Buffer.alloc(0);
    for (const [file, length] of index) {
      const handle = isWanted(file) ? await open(join(target, deltaFileName(file)), "w") : undefined;
      try {
        for (let left = length; left > 0;) {
          if (chunk.length === 0) chunk = (await chunks.next()).value as Buffer;
          if (chunk === undefined) throw new Error("it ends early");
          const part = chunk.subarray(0, left);
          await handle?.writeFile(part);
          [chunk, left] = [chunk.subarray(part.length), left - part.length];
        }
      } finally {
        await handle?.close();
      }
    }
    await chunks.next();
  };
  try {
    await pipeline(
      files.readRange(name, 0, Number.MAX_SAFE_INTEGER),
      createBrotliDecompress({ chunkSize: MIB }),
      split,
    );
  } catch (error) {
    // A failure to write the copy says nothing of the pack.
    if ((error as { path?: string }).path?.startsWith(target) || (error as { syscall?: string }).syscall === "write")
      throw error;
    throw corruptFileError(files.pathOf(name), errorMessage(error));
  }
  return wanted;
}
