import type { RecordBoundaries } from "../../src/connectors/index.js";

export type TailState = "whole" | "unsure" | "cut";

/**
 * Message boundaries in a format such as mbox, where a message is known to have ended only when the next one starts.
 */
export interface MessageBoundaries extends Pick<RecordBoundaries, "last" | "each"> {
  readonly kind: "messages";
  resume(offset: number): { start: number };
  /** Whether the last message between `start` and `size` looks complete, judging by its content. */
  classifyTail(start: number, size: number): TailState;
}

/** The boundaries of a file that is a single record. */
export const SINGLE_RECORD = {
  kind: "single",
  last: (start: number): number => start,
  each: (): number[] => [],
  resume: (offset: number): { start: number } => ({ start: offset }),
} as const;

export type Boundaries = RecordBoundaries | MessageBoundaries | typeof SINGLE_RECORD;

export interface MovedFileFinder {
  /** The current path of the file that was at `path`. */
  find(path: string): string | undefined;
}

/** The rules for a directory tree with a structure of its own, such as a mail store. Paths are absolute. */
export interface DirectoryLayout {
  /** Replaces the default rule, which skips hidden and temporary folders. */
  wantsFolder(path: string): boolean;
  /** Called only for files that are neither hidden nor outside the glob. */
  wantsFile(path: string): boolean;
  /**
   * The part of a path that stays the same when the file is moved. Hard links with the same identity count as one file.
   */
  identityOf(path: string): string | undefined;
  /** A finder may cache directory listings, so each scan creates a new one. */
  newFinder(): MovedFileFinder;
  /** Returns `undefined` to use the source's own framing for this file. */
  boundariesOf(path: string, read: (start: number, end: number) => Buffer): MessageBoundaries | "single" | undefined;
}
