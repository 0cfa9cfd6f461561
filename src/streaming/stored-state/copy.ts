// A running stream deletes a delta's file once a later batch has committed. So a reader copies the blocks of one commit.
import { mkdir, open, type FileHandle } from "node:fs/promises";
import { dirname } from "node:path";
import { crc32 } from "node:zlib";
import { isRemotePath, joinPath } from "../../storage/paths.js";
import { remote } from "../../storage/remote/gateway.js";
import { isRemoteError } from "../../storage/remote/store.js";
import { errorCode, MillraceError } from "../../support/errors.js";
import { MIB } from "../../support/units.js";
import type { RecordLayout, StoredBlock } from "../../task/state/stored-entries.js";
import { corruptFileError } from "../checkpoint/errors.js";
import type { StepSummary } from "../checkpoint/journal-records.js";
import { STEPS } from "../checkpoint/location.js";
import { CheckpointView } from "../checkpoint/view.js";
import { rewindNoticeOf } from "../rewind/notice.js";
import { deltaFileName } from "../state/delta-files.js";
import { layoutOf, partitionsOf, stepNamed, type BlockPlace } from "./steps.js";

export interface StateCopy {
  readonly layout: RecordLayout;
  /** The time of the batch after which the step had this state. */
  readonly committedTimeMs: number | undefined;
  /** Set while a rewind is unfinished. */
  readonly rewindNotice: string | undefined;
  readonly partitions: readonly (readonly StoredBlock[])[];
  /** The step as the journal has it. */
  readonly step: StepSummary;
}

export interface CopyRequest {
  readonly checkpoint: string;
  readonly step: string | undefined;
  /** The local file to copy to. The caller removes it. */
  readonly into: string;
  /** Chooses the partitions to copy. By default, all are. */
  readonly select?: ((partitions: BlockPlace[][], step: StepSummary) => BlockPlace[][]) | undefined;
}

interface FileBytes {
  readonly id: string;
  readonly path: string;
  readonly offset: number;
  readonly length: number;
  readonly crc: number;
}

const MAX_ATTEMPTS = 20;
const MAX_OPEN_FILES = 128;
const CHUNK_BYTES = 4 * MIB;

function bytesAt(checkpoint: string, { delta, partition }: BlockPlace): FileBytes {
  const { file = delta.file, offset, length, crc } = delta.blocks[partition];
  const path = joinPath(joinPath(checkpoint, STEPS), deltaFileName(file));
  return { id: [file, offset, length, crc].join(), path, offset, length, crc };
}

const isGone = (error: unknown): boolean => errorCode(error) === "ENOENT" || isRemoteError(error, "absent");

async function readChunk(path: string, file: FileHandle | undefined, from: number, to: number): Promise<Uint8Array> {
  if (!file) return remote.request("read", path, from, to);
  const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(to - from), 0, to - from, from);
  return buffer.subarray(0, bytesRead);
}

class BlockCopier {
  /** Where each block that has been copied starts, by its id. */
  readonly offsets = new Map<string, number>();
  /** Why a block could not be copied, by its id. */
  readonly problems = new Map<string, string>();
  private length = 0;

  constructor(private readonly target: FileHandle) {}

  /** Local files are opened before any is read, since an open file outlives its name. */
  async copyAll(blocks: readonly FileBytes[]): Promise<void> {
    const byPath = new Map<string, FileBytes[]>();
    for (const block of blocks) byPath.set(block.path, [...(byPath.get(block.path) ?? []), block]);
    for (const paths = [...byPath.keys()]; paths.length > 0;) {
      const some = paths.splice(-MAX_OPEN_FILES).reverse();
      const opened = await Promise.allSettled(some.map(async (path) => (isRemotePath(path) ? undefined : open(path))));
      try {
        for (const [at, path] of some.entries())
          for (const block of byPath.get(path)!) await this.copy(block, opened[at]);
      } finally {
        for (const file of opened) if (file.status === "fulfilled") await file.value?.close();
      }
    }
  }

  private async copy(block: FileBytes, file: PromiseSettledResult<FileHandle | undefined>): Promise<void> {
    const { id, path, offset, length } = block;
    let crc = 0;
    try {
      if (file.status === "rejected") throw file.reason;
      for (let done = 0; done < length; done += CHUNK_BYTES) {
        const chunk = await readChunk(path, file.value, offset + done, offset + Math.min(length, done + CHUNK_BYTES));
        crc = crc32(chunk, crc);
        for (let at = 0; at < chunk.length;)
          at += (await this.target.write(chunk, at, chunk.length - at, this.length + done + at)).bytesWritten;
      }
    } catch (error) {
      if (!isGone(error)) throw error;
      return void this.problems.set(id, "it is missing");
    }
    if (crc !== block.crc) return void this.problems.set(id, `the bytes from ${offset} fail their checksum`);
    this.offsets.set(id, this.length);
    this.length += length;
  }
}

/** Copies a step's state as of one commit. If a file has gone, it turns to the latest commit, and copies what is new. */
export async function copyState({ checkpoint, step: name, into, select }: CopyRequest): Promise<StateCopy> {
  await mkdir(dirname(into), { recursive: true, mode: 0o700 });
  const target = await open(into, "w", 0o600);
  try {
    const copier = new BlockCopier(target);
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const { summary } = await CheckpointView.open(checkpoint);
      const step = stepNamed(checkpoint, summary, name);
      const partitions = select?.(partitionsOf(step), step) ?? partitionsOf(step);
      const blocks = partitions.flat().map((place) => bytesAt(checkpoint, place));
      // A stream deletes no file that its journal still names.
      const damaged = blocks.find(({ id }) => copier.problems.has(id));
      if (damaged) throw corruptFileError(damaged.path, copier.problems.get(damaged.id)!);
      await copier.copyAll(blocks.filter(({ id }) => !copier.offsets.has(id)));
      if (blocks.some(({ id }) => copier.problems.has(id))) continue;

      const copyOf = (place: BlockPlace): StoredBlock => {
        const { count, length, classes = [] } = place.delta.blocks[place.partition];
        const ranges = [[copier.offsets.get(bytesAt(checkpoint, place).id)!, length] as const];
        return { block: { count, classes: [], path: into, ranges }, classNames: classes, timeMs: place.delta.timeMs };
      };
      const { committedTimeMs } = summary;
      return {
        layout: layoutOf(step),
        committedTimeMs,
        rewindNotice: rewindNoticeOf(summary),
        step,
        partitions: partitions.map((all) => all.map(copyOf)),
      };
    }
  } finally {
    await target.close();
  }
  throw new MillraceError(
    `The stream of the checkpoint ${checkpoint} replaced its state ${MAX_ATTEMPTS} times while it was being read. ` +
      `Ask for one key, or stop the stream first.`,
  );
}
