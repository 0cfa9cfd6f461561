import type { RecordBoundaries } from "../../src/connectors/index.js";

export type TailState = "whole" | "unsure" | "cut";

/** Where the messages of a file end, for a format in which only the next message shows that one is over. */
export interface MessageBoundaries extends Pick<RecordBoundaries, "last" | "each"> {
  readonly kind: "messages";
  resume(offset: number): { start: number };
  /** What the bytes say of the last message between `start` and `size`. */
  judgeTail(start: number, size: number): TailState;
}

/** A file that is one record. */
export const SINGLE_RECORD = {
  kind: "single",
  last: (start: number): number => start,
  each: (): number[] => [],
  resume: (offset: number): { start: number } => ({ start: offset }),
} as const;

export type Boundaries = RecordBoundaries | MessageBoundaries | typeof SINGLE_RECORD;

export interface MovedFileFinder {
  /** The path that the file which was at `path` has now. */
  find(path: string): string | undefined;
}

/** The rules of a tree that has its own, as mail does. Paths are absolute. */
export interface DirectoryLayout {
  /** It takes the place of the rule about hidden names. */
  wantsFolder(path: string): boolean;
  /** It is asked about the files that are neither hidden nor temporary. */
  wantsFile(path: string): boolean;
  /** What stays the same in the path of a file that is moved about. Links with the same identity are one file. */
  identityOf(path: string): string | undefined;
  /** A finder may remember listings, so each serves for one look. */
  newFinder(): MovedFileFinder;
  /** `undefined` leaves the file to the source's framing. */
  endsOf(path: string, read: (start: number, end: number) => Buffer): MessageBoundaries | "single" | undefined;
}
