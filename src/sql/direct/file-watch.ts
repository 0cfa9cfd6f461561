// DuckDB opens a file by its path, after a worker has checked it. If the file has changed since, or DuckDB rejects it
// after all, the action starts again and leaves that file to our reader.
import { statSync } from "node:fs";
import { MillraceError } from "../../support/errors.js";
import { SqlError } from "../engine/errors.js";

/** What changes whenever a file does. It is `undefined` unless the path is a file of this size. */
export function stampOf(path: string, size: number): string | undefined {
  try {
    const stats = statSync(path, { bigint: true });
    const isWhole = stats.isFile() && stats.size === BigInt(size);
    return isWhole ? `${stats.dev} ${stats.ino} ${stats.mtimeNs} ${stats.ctimeNs}` : undefined;
  } catch {
    return undefined;
  }
}

export interface WatchedFile {
  /** The user's file. */
  readonly path: string;
  readonly size: number;
  /** What DuckDB opens: that file, or its copies. */
  readonly opened: readonly string[];
  /** Set if DuckDB opens the file itself. */
  readonly stamp: string | undefined;
}

const READ_ERRORS = ["IO", "Invalid Input", "Conversion", "Not implemented"];
/** After this many attempts, no file is read directly. */
const MAX_DIRECT_ATTEMPTS = 3;

/** The files that DuckDB reads directly in one attempt at an action. */
export class FileWatch {
  /** Set once this attempt must end. It is the watch of the next. */
  next: FileWatch | undefined;
  private readonly files: WatchedFile[] = [];

  /** Without `allowsInPlace`, DuckDB reads only copies, which cannot change. */
  constructor(
    readonly allowsInPlace = true,
    private readonly refused: ReadonlySet<string> = new Set(),
    private readonly attempt = 1,
  ) {}

  get hasFilesInPlace(): boolean {
    return this.files.some(({ stamp }) => stamp !== undefined);
  }

  allows(path: string): boolean {
    return this.attempt <= MAX_DIRECT_ATTEMPTS && !this.refused.has(path);
  }

  add(file: WatchedFile): void {
    this.files.push(file);
  }

  /** Call it after DuckDB has read, with its error if it failed. Throws if the action must start again. */
  verify(error?: Error): void {
    const detail = error instanceof SqlError && READ_ERRORS.includes(error.kind) ? error.detail : "";
    const failed = this.files.filter(
      ({ path, size, opened, stamp }) =>
        (stamp !== undefined && stampOf(path, size) !== stamp) ||
        (detail && opened.some((each) => detail.includes(each))),
    );
    if (failed.length > 0) this.startAgain(this.allowsInPlace, failed);
  }

  /** For an action that is about to do what it cannot take back, while DuckDB is still reading. */
  requireCopies(): void {
    if (this.hasFilesInPlace) this.startAgain(false, []);
  }

  private startAgain(allowsInPlace: boolean, failed: readonly WatchedFile[]): never {
    const refused = new Set([...this.refused, ...failed.map(({ path }) => path)]);
    this.next ??= new FileWatch(allowsInPlace, refused, this.attempt + 1);
    // Only an action that cannot start again lets this be seen.
    throw new MillraceError(
      `DuckDB could not read ${failed[0]?.path ?? "the files"} directly. Give the Context optimize: false.`,
    );
  }
}
