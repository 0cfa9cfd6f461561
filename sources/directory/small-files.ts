// Has the workers checksum many small files at once. That must come before the range is planned, and cannot wait for
// the tasks that read it: after a crash, only the journal's checksums tell a file that grew from one that was rewritten.
import { WHOLE_CHECKSUM_BYTES, type RecordBoundaries } from "../../src/connectors/index.js";
import { type Boundaries, SINGLE_RECORD } from "./layout.js";
import { type Fingerprint, HEAD_BYTES } from "./open-file.js";
import { viewOf } from "./rotation/log-view.js";
import type { TrackedFile } from "./tracked-file.js";
import type { WatchedDirectory } from "./watched-directory.js";
import { mayBeMidCopy } from "./writer-detector.js";

type Checksum = readonly [head: number, body: number, kind: RecordBoundaries["kind"], lastBoundary: number];

/** Runs a job that reads each file whole. It gives nothing for one that cannot be read, or is not as described. */
export type Checksummer = (
  files: readonly (readonly [path: string, fileId: string, size: number, modifiedUs: number, changedUs: number])[],
  headBytes: number,
) => Promise<readonly (Checksum | null)[]>;

/** What a worker found in a file. `boundaries` knows only the last one. */
export interface ChecksummedFile {
  readonly fingerprint: Fingerprint;
  readonly boundaries: Boundaries;
}

/** The driver reads fewer files than this in about the time that a job takes. */
const MIN_FILES = 256;

function isNewAndSmall(file: TrackedFile): boolean {
  const { offset, status, searchedEnd, stat } = file;
  // A checkpoint of a stream that had `follow` may still describe a file as a log.
  const isLog = file.mayBeCopy || file.log !== undefined || viewOf(file) !== undefined;
  const isNew = offset === 0 && !status && searchedEnd === 0 && !isLog;
  return isNew && stat.size <= WHOLE_CHECKSUM_BYTES && !mayBeMidCopy(stat.size);
}

function endingAt(lastBoundary: number, kind: RecordBoundaries["kind"]): Boundaries {
  const last = (): number => lastBoundary;
  return { kind, last, lastWhenQuiet: last, each: SINGLE_RECORD.each, resume: resumeAt };
}

const resumeAt = (start: number): { start: number; isMidLine: boolean } => ({ start, isMidLine: false });

/** Checksums the new, small files among those that a range of `maxBytes` would take from the front of `files`. */
export async function checksumSmallFiles(
  watchedDir: WatchedDirectory,
  checksummer: Checksummer,
  files: readonly TrackedFile[],
  maxBytes: number,
): Promise<Map<TrackedFile, ChecksummedFile>> {
  const chosen: TrackedFile[] = [];
  let bytes = 0;
  for (const file of files.slice(0, watchedDir.config.maxFilesPerBatch)) {
    if ((bytes += file.stat.size - file.offset) > maxBytes) break;
    if (isNewAndSmall(file)) chosen.push(file);
  }
  const found = new Map<TrackedFile, ChecksummedFile>();
  if (chosen.length < MIN_FILES) return found;
  const checksums = await checksummer(
    chosen.map(({ name, stat }) => [watchedDir.pathOf(name), stat.id, stat.size, stat.modifiedUs, stat.changedUs]),
    HEAD_BYTES,
  );
  for (const [index, checksum] of checksums.entries()) {
    if (!checksum) continue;
    const [head, body, kind, last] = checksum;
    found.set(chosen[index], { fingerprint: [head, body], boundaries: endingAt(last, kind) });
  }
  return found;
}
