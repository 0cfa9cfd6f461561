import { mkdirSync } from "node:fs";
import { open } from "node:fs/promises";
import { dirname } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import {
  decompress,
  errorCode,
  errorMessage,
  FileError,
  openLocal,
  sniff,
  type Compression,
} from "../../../src/connectors/index.js";
import type { CompletionDetector } from "../completion.js";
import type { ScannedFile } from "../file-identity.js";
import { HEAD_BYTES } from "../open-file.js";
import { type FileStat, statPath } from "../file-stat.js";
import type { TrackedFile } from "../tracked-file.js";
import type { WatchedDirectory } from "../watched-directory.js";
import type { DecompressedFiles } from "./decompressed-files.js";

const CHUNK_BYTES = 64 * 1024;
const ZEROS = Buffer.alloc(CHUNK_BYTES);
const CHUNKS_PER_YIELD = 256;

/** The first bytes of a file, after any leading zeros. */
export interface FileHead {
  /** The number of zeros before the first line. */
  readonly holeBytes: number;
  readonly bytes: Buffer;
}

/** An uncompressed file, which can be read at any offset. */
export interface PlainFile {
  readonly path: string;
  readonly stat: FileStat;
}

/** What the candidates of one source share. */
export interface RotationContext {
  readonly watchedDir: WatchedDirectory;
  readonly completion: CompletionDetector;
  readonly hasHeader: boolean;
  /** 2 if the logs are UTF-16, in which a line may begin with a zero byte. */
  readonly unitBytes: number;
  readonly decompressed: DecompressedFiles;
}

/** The part of it that a candidate uses. */
export type CandidateContext = Pick<RotationContext, "unitBytes" | "decompressed"> & {
  readonly watchedDir: Pick<WatchedDirectory, "pathOf" | "warnOnce">;
};

async function headOf(chunks: AsyncIterable<Buffer>, unitBytes: number): Promise<FileHead> {
  let zeros = 0;
  let count = 0;
  let bytes: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    if (bytes.length > 0) bytes = Buffer.concat([bytes, chunk]);
    else {
      const first = chunk.equals(ZEROS.subarray(0, chunk.length)) ? -1 : chunk.findIndex((byte) => byte !== 0);
      zeros += first < 0 ? chunk.length : first;
      if (first >= 0) bytes = chunk.subarray(first);
    }
    if (bytes.length >= HEAD_BYTES) break;
    if (++count % CHUNKS_PER_YIELD === 0) await nextTurn();
  }
  const kept = ZEROS.subarray(0, zeros % unitBytes);
  return { holeBytes: zeros - kept.length, bytes: Buffer.concat([kept, bytes.subarray(0, HEAD_BYTES - kept.length)]) };
}

/**
 * A file that may be a copy of a log, possibly compressed. It caches what it reads, so it is valid for one search only.
 */
export class RotationCandidate implements ScannedFile {
  readonly name: string;
  readonly stat: FileStat;
  /** The file was replaced or changed after it was scanned. */
  hasChanged = false;
  /** The file begins like a tracked log, but the full comparison could not be made. */
  isUnverified = false;
  private readonly heads = new Map<Compression | undefined, FileHead | undefined>();
  private decompressing: Promise<PlainFile | undefined> | undefined;
  private temporaryPath: string | undefined;

  constructor(
    private readonly context: CandidateContext,
    { name, stat }: ScannedFile,
    private readonly path = context.watchedDir.pathOf(name),
  ) {
    this.name = name;
    this.stat = stat;
  }

  /** The file on disk, without decompression. */
  get stored(): PlainFile {
    return { path: this.path, stat: this.stat };
  }

  async compression(): Promise<Compression | undefined> {
    const head = await this.head(undefined);
    return head?.holeBytes === 0 ? sniff(head.bytes).compression : undefined;
  }

  /** Returns `undefined` if the file has changed since it was scanned, or cannot be read. */
  async head(compression: Compression | undefined): Promise<FileHead | undefined> {
    if (this.heads.has(compression)) return this.heads.get(compression);
    const head = await headOf(this.chunks(compression), this.context.unitBytes).catch((error: unknown) => {
      if (!(error instanceof FileError)) throw error;
      this.hasChanged ||= error.failure.kind === "changed";
      return undefined;
    });
    this.heads.set(compression, head);
    return head;
  }

  /** Decompresses into a temporary file. Returns `undefined` if that fails, as it does for an incomplete file. */
  decompressed(compression: Compression): Promise<PlainFile | undefined> {
    return (this.decompressing ??= this.decompressToFile(compression));
  }

  /** Hands the temporary file over to `file`, so that `discard` does not delete it. */
  keepDecompressedFor(file: TrackedFile): void {
    if (this.temporaryPath !== undefined) this.context.decompressed.keep(file, this.temporaryPath);
    this.temporaryPath = undefined;
  }

  discard(): void {
    this.context.decompressed.remove(this.temporaryPath);
  }

  private async *chunks(compression: Compression | undefined): AsyncGenerator<Buffer> {
    const range = { path: this.stored.path, start: 0, end: this.stat.size, fileId: this.stat.id };
    const file = openLocal(range);
    try {
      if (compression) return yield* decompress(compression, file, range);
      for (let at = 0; at < range.end; at += CHUNK_BYTES) yield file.read(at, Math.min(range.end, at + CHUNK_BYTES));
    } finally {
      file.close();
    }
  }

  private async decompressToFile(compression: Compression): Promise<PlainFile | undefined> {
    const path = (this.temporaryPath = this.context.decompressed.newPath());
    try {
      await this.write(compression, path);
      const stat = statPath(path);
      return stat && { path, stat };
    } catch (error) {
      if (error instanceof FileError) return undefined;
      if (errorCode(error) === undefined) throw error;
      this.context.watchedDir.warnOnce(
        `Cannot unpack ${this.stored.path} to read it: ${errorMessage(error)}. ` +
          `Make room in ${dirname(dirname(path))}, or set TMPDIR.`,
      );
      return undefined;
    }
  }

  private async write(compression: Compression, path: string): Promise<void> {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    const handle = await open(path, "w");
    try {
      let size = 0;
      for await (const chunk of this.chunks(compression)) {
        // Chunks of zeros are not written, so that the file stays sparse.
        let written = chunk.equals(ZEROS.subarray(0, chunk.length)) ? chunk.length : 0;
        while (written < chunk.length) {
          written += (await handle.write(chunk, written, chunk.length - written, size + written)).bytesWritten;
        }
        size += chunk.length;
      }
      await handle.truncate(size);
      await handle.utimes(new Date(), this.stat.modifiedUs / 1e6);
    } finally {
      await handle.close();
    }
  }
}
