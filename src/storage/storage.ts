import type { Warn } from "../support/errors.js";
import type { FileRange } from "./file-range.js";

/** Whether an entry of a directory is input. By default, those whose names start with `.` or `_` are not. */
export type Visibility = (path: string, isDirectory: boolean) => boolean;

/** What to do if the output exists: throw, replace it once the new output is complete, or append parts to it. */
export type IfExists = "refuse" | "replace" | "add";

/** A finished file under a staging path, and the name that the commit gives it. Both are relative. */
export interface NamedPart {
  readonly from: string;
  readonly name: string;
}

/** Where files live. Every implementation passes test/storage/contract.ts. */
export interface Storage {
  /** The visible files that one file name, directory or glob matches, or `undefined` if it matches nothing. */
  list(pattern: string, isVisible?: Visibility): FileRange[] | undefined;
  /** Throws a FileError unless the path still holds the file, and the bytes, that the range names. */
  open(range: FileRange): RandomAccessFile;
  /** By default, throws if the path exists. `warn` is called if a dead writer's overwrite had to be finished first. */
  stage(path: string, ifExists?: IfExists, warn?: Warn): Promise<StagedDirectory>;
  /** Creates a part in a staging directory. `name` may include folders. Each task attempt gets its own file. */
  createPart(stagingPath: string, name: string, attempt: number): PartFile;
  isCommitted(path: string): Promise<boolean>;
  /** The text of a committed directory's `_SUCCESS` marker. */
  successMarkerOf(path: string): Promise<string | undefined>;
  exists(path: string): Promise<boolean>;
}

export interface RandomAccessFile {
  /** Exactly the bytes from `start` up to `end`, in a buffer that the caller may keep, but not change. */
  read(start: number, end: number): Buffer;
  /**
   * Like `read`, but the bytes are valid only until the next call, so that one buffer can serve all. That is usually
   * `into`, if it is given.
   *
   * @internal
   */
  readTransient?(start: number, end: number, into?: Buffer): Buffer;
  close(): void;
}

/** An output directory that stays invisible to readers until it is committed. */
export interface StagedDirectory {
  readonly stagingPath: string;
  /**
   * Makes the directory appear, durably, with these finished parts and no others. A failure leaves nothing. `mark` is
   * the text of its `_SUCCESS` marker. An append keeps the existing marker.
   */
  commit(parts: readonly (string | NamedPart)[], mark?: string): Promise<void>;
  abort(): Promise<void>;
}

export interface PartFile {
  write(bytes: Uint8Array): void;
  /** Makes the bytes durable, and returns the attempt's file name, to be passed to `commit`. */
  finish(): string;
  abort(): void;
}
