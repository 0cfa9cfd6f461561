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
import type { Sighting } from "../identity.js";
import { HEAD_BYTES } from "../open-file.js";
import { type FileStat, stampAt } from "../file-stat.js";
import type { TrackedFile } from "../tracked-file.js";
import type { WatchedDirectory } from "../watched-directory.js";
import type { UnpackedFiles } from "./unpacked-files.js";

const CHUNK_BYTES = 64 * 1024;
const ZEROS = Buffer.alloc(CHUNK_BYTES);
const CHUNKS_PER_TURN = 256;

/** How a file begins. */
export interface Head {
  /** The zeros before its first line. */
  readonly holeBytes: number;
  readonly bytes: Buffer;
}

/** A file that can be read at any offset. */
export interface PlainFile {
  readonly path: string;
  readonly stamp: FileStat;
}

/** What the candidates of one source share. */
export interface Workshop {
  readonly zone: WatchedDirectory;
  readonly finish: CompletionDetector;
  readonly hasHeader: boolean;
  /** 2 if the logs are UTF-16, in which a line may begin with a zero byte. */
  readonly unitBytes: number;
  readonly unpacked: UnpackedFiles;
}

async function headOf(chunks: AsyncIterable<Buffer>, unitBytes: number): Promise<Head> {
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
    if (++count % CHUNKS_PER_TURN === 0) await nextTurn();
  }
  const kept = ZEROS.subarray(0, zeros % unitBytes);
  return { holeBytes: zeros - kept.length, bytes: Buffer.concat([kept, bytes]).subarray(0, HEAD_BYTES) };
}

/** A file that may be a copy of a log, seen through its compression. It serves for one look. */
export class Candidate implements Sighting {
  readonly name: string;
  readonly stamp: FileStat;
  /** It was found to be no longer the file that was sighted. */
  hasChanged = false;
  /** It begins like a log, but could not be compared with it. */
  isInDoubt = false;
  private readonly heads = new Map<Compression | undefined, Head | undefined>();
  private unpacking: Promise<PlainFile | undefined> | undefined;
  private temporaryPath: string | undefined;

  constructor(
    private readonly workshop: Workshop,
    { name, stamp }: Sighting,
    private readonly path = workshop.zone.pathOf(name),
  ) {
    this.name = name;
    this.stamp = stamp;
  }

  /** The file as it is stored. */
  get stored(): PlainFile {
    return { path: this.path, stamp: this.stamp };
  }

  async compression(): Promise<Compression | undefined> {
    const head = await this.head(undefined);
    return head?.holeBytes === 0 ? sniff(head.bytes).compression : undefined;
  }

  /** Gives `undefined` if it has changed since it was sighted, or cannot be read. */
  async head(compression: Compression | undefined): Promise<Head | undefined> {
    if (this.heads.has(compression)) return this.heads.get(compression);
    const head = await headOf(this.chunks(compression), this.workshop.unitBytes).catch((error: unknown) => {
      if (!(error instanceof FileError)) throw error;
      this.hasChanged ||= error.failure.kind === "changed";
      return undefined;
    });
    this.heads.set(compression, head);
    return head;
  }

  /** Its content in a temporary file, or `undefined` if it is not whole. */
  unpacked(compression: Compression): Promise<PlainFile | undefined> {
    return (this.unpacking ??= this.unpack(compression));
  }

  /** `file` is read from the temporary file from now on. */
  keepUnpackedFor(file: TrackedFile): void {
    if (this.temporaryPath !== undefined) this.workshop.unpacked.keep(file, this.temporaryPath);
    this.temporaryPath = undefined;
  }

  discard(): void {
    this.workshop.unpacked.remove(this.temporaryPath);
  }

  private async *chunks(compression: Compression | undefined): AsyncGenerator<Buffer> {
    const range = { path: this.stored.path, start: 0, end: this.stamp.size, fileId: this.stamp.id };
    const file = openLocal(range);
    try {
      if (compression) return yield* decompress(compression, file, range);
      for (let at = 0; at < range.end; at += CHUNK_BYTES) yield file.read(at, Math.min(range.end, at + CHUNK_BYTES));
    } finally {
      file.close();
    }
  }

  private async unpack(compression: Compression): Promise<PlainFile | undefined> {
    const path = (this.temporaryPath = this.workshop.unpacked.newPath());
    try {
      await this.write(compression, path);
      const stamp = stampAt(path);
      return stamp && { path, stamp };
    } catch (error) {
      if (error instanceof FileError) return undefined;
      if (errorCode(error) === undefined) throw error;
      this.workshop.zone.warnOnce(
        `Cannot unpack ${this.stored.path} to see what is unread in it: ${errorMessage(error)}. ` +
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
        // A hole stays a hole, and takes no room.
        let written = chunk.equals(ZEROS.subarray(0, chunk.length)) ? chunk.length : 0;
        while (written < chunk.length) {
          written += (await handle.write(chunk, written, chunk.length - written, size + written)).bytesWritten;
        }
        size += chunk.length;
      }
      await handle.truncate(size);
      await handle.utimes(new Date(), this.stamp.modifiedUs / 1e6);
    } finally {
      await handle.close();
    }
  }
}
