// From a split of any mail file to its records.
import { CHUNK_BYTES, type Chunks, readChunks } from "../formats/chunks.js";
import { decompress } from "../formats/codecs/index.js";
import { sniff, type Split } from "../formats/index.js";
import { unreadable } from "../storage/file-error.js";
import { FileError, type OpenFile, storageFor } from "../storage/index.js";
import { bad, type Found, type MailReport, NOT_MAIL, tooLarge } from "./found.js";
import { HEAD_BYTES, type Kind, kindOf, leadingBytes } from "./kind.js";
import { MovedMessages } from "./maildir.js";
import { hasFromLine, unwrap, withoutFromLine } from "./mbox/envelope.js";
import { type Frame, framesOfChunks, framesOfShare } from "./mbox/frames.js";
import { decodeUnlabelled } from "./message/charset.js";
import { parseMessage } from "./message/parse.js";
import type { MailSettings } from "./options.js";
import { type MailFile, placeOfMbox, placeOfMessage } from "./place.js";
import { asPlainBytes } from "./plain-bytes.js";
import { holdsOneMessage } from "./tree.js";

/** A client may move a message again between the search for it and its opening. */
const SEARCHES = 5;

const excerptOf = (bytes: Buffer): string => decodeUnlabelled(bytes.subarray(0, HEAD_BYTES));

const isOneMessage = (kind: Kind, path: string): boolean =>
  kind === "message" || (kind === "mbox" && holdsOneMessage(path));

/** Reads the splits of one task. A file that cannot be read as a whole throws a FileError. */
export class MailReader {
  private readonly moved = new MovedMessages();

  constructor(
    private readonly settings: MailSettings,
    private readonly report: MailReport,
  ) {}

  async *read(split: Split): AsyncGenerator<Found> {
    const file = split.range as MailFile;
    const stored = this.open(file);
    try {
      // It is the whole of most messages.
      const head = stored.read(0, Math.min(file.end, CHUNK_BYTES));
      const kind = kindOf(head, file.path);
      if (kind !== "avro") this.report.bytesRead(split.to - split.from);
      if (isOneMessage(kind, file.path) && file.start === 0 && file.end <= this.settings.maxMessageBytes) {
        yield this.parseFile(file, file.end === head.length ? head : stored.read(0, file.end));
      } else {
        yield* this.readOther(split, stored, head, kind);
      }
    } finally {
      stored.close();
    }
  }

  private open(file: MailFile): OpenFile {
    for (let range = file, searches = 0; ; searches++) {
      try {
        return storageFor(file.path).open(range);
      } catch (error) {
        const mayHaveMoved = error instanceof FileError && error.failure.kind === "changed" && searches < SEARCHES;
        const path = mayHaveMoved ? this.moved.find(file.path) : undefined;
        if (path === undefined) throw error;
        range = { ...file, path };
      }
    }
  }

  private async *readOther(split: Split, stored: OpenFile, head: Buffer, kind: Kind): AsyncGenerator<Found> {
    const file = split.range as MailFile;
    const { path, start } = file;
    if (kind === "avro") {
      yield* (await import("./avro.js")).readAvro(split, stored, this.settings, this.report);
    } else if (kind === "mbox" && !holdsOneMessage(path)) {
      yield* this.readShare(split, stored);
    } else if (start > 0 && !sniff(head).compression) {
      yield bad(path, `it changed after it was read, so its bytes from ${start} on are in no record`);
    } else if (kind === "pst") {
      yield* (await import("./pst.js")).readPst(file, stored, this.settings);
    } else {
      const { compression } = sniff(head);
      const source = compression ? decompress(compression, stored, file) : readChunks(stored, 0, file.end);
      try {
        yield* this.readInOrder(file, source);
      } finally {
        // A codec that reads ahead must stop before the file closes.
        await source.return(undefined);
      }
    }
  }

  private readShare({ range, from, to }: Split, stored: OpenFile): AsyncGenerator<Found> {
    const { end } = range;
    const read = (first: number, last: number): Buffer => stored.read(Math.min(first, end), Math.min(last, end));
    const start = range.start + leadingBytes(read(range.start, range.start + HEAD_BYTES));
    return this.parseFrames(range as MailFile, framesOfShare(read, { start, end, from, to }, this.settings));
  }

  private async *readInOrder(file: MailFile, source: Chunks): AsyncGenerator<Found> {
    const { path } = file;
    const { head, chunks } = await asPlainBytes(source);
    const kind = kindOf(head, path);
    if (isOneMessage(kind, path)) {
      const bytes = await gather(chunks, this.settings.maxMessageBytes);
      yield bytes ? this.parseFile(file, bytes) : bad(path, tooLarge(this.settings), excerptOf(head));
    } else if (kind === "mbox") {
      yield* this.parseFrames(file, framesOfChunks(chunks, leadingBytes(head), this.settings));
    } else if (kind === "archive") {
      yield bad(path, "it is not mail, but a zip or tar archive or an Office file. Unpack it first");
    } else if (kind !== "other") {
      throw unreadable(path, "it is compressed twice, or holds a PST or Avro file. Unpack it first");
    } else if (leadingBytes(head) < head.length) {
      yield bad(path, NOT_MAIL, excerptOf(head));
    } else if (holdsOneMessage(path)) {
      yield bad(path, "it is empty");
    } else {
      // So is an mbox with no messages.
      this.report.warn(`${path} is empty.`);
    }
  }

  private parseFile(file: MailFile, whole: Buffer): Promise<Found> {
    const trimmed = whole.subarray(leadingBytes(whole));
    const { bytes, fromLineDateMs } = withoutFromLine(trimmed);
    const { path } = file;
    const place = placeOfMessage(file);
    return parseMessage(
      { bytes, fromLineDateMs, origin: path, place, position: 0, isExpected: holdsOneMessage(path) },
      this.settings,
    );
  }

  private async *parseFrames(file: MailFile, frames: Iterable<Frame> | AsyncIterable<Frame>): AsyncGenerator<Found> {
    const place = placeOfMbox(file);
    for await (const frame of frames) {
      const origin = `${file.path} at byte ${frame.offset}`;
      if (frame.isTooLarge) {
        yield bad(origin, tooLarge(this.settings), excerptOf(frame.bytes));
      } else if (frame.offset === 0 || hasFromLine(frame.bytes)) {
        const { bytes, fromLineDateMs } = unwrap(frame.bytes);
        yield parseMessage(
          { bytes, fromLineDateMs, origin, place, position: frame.offset, isExpected: true },
          this.settings,
        );
      } else {
        yield bad(
          origin,
          "it is the rest of a message whose start is missing, or was read earlier",
          decodeUnlabelled(frame.bytes),
        );
      }
    }
  }
}

/** Gives `undefined` as soon as there are more than `maxBytes`. */
async function gather(chunks: Chunks, maxBytes: number): Promise<Buffer | undefined> {
  const pieces: Buffer[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > maxBytes) return undefined;
    pieces.push(chunk);
  }
  return Buffer.concat(pieces);
}
