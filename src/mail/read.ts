// From a split of any mail file to its records.
import { type Chunks, readChunks } from "../formats/chunks.js";
import { decompress } from "../formats/codecs/index.js";
import { sniff, type Split } from "../formats/index.js";
import { unreadable } from "../storage/file-error.js";
import { FileError, type OpenFile, storageFor } from "../storage/index.js";
import { bad, type Found, type MailReport, tooLarge } from "./found.js";
import { endsLinesWithCr, HEAD_BYTES, isPlainMbox, kindOf, leadingBytes, mayBeMessage, wideCharsetOf } from "./kind.js";
import { MovedMessages } from "./maildir.js";
import { hasFromLine, unwrap, withoutFromLine } from "./mbox/envelope.js";
import { type Frame, framesOfChunks, framesOfShare } from "./mbox/frames.js";
import { decodeUnlabelled } from "./message/charset.js";
import { parseMessage } from "./message/parse.js";
import type { MailSettings } from "./options.js";
import { type MailFile, placeOfMbox, placeOfMessage } from "./place.js";
import { asPlainBytes } from "./plain-bytes.js";
import { holdsOneMessage } from "./tree.js";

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
      const head = stored.read(0, Math.min(file.end, HEAD_BYTES));
      const kind = kindOf(head);
      if (kind === "avro")
        return yield* (await import("./avro.js")).readAvro(split, stored, this.settings, this.report);
      this.report.bytesRead(split.to - split.from);
      if (kind === "pst") yield* (await import("./pst.js")).readPst(file, stored, this.settings);
      else if (isPlainMbox(head) && !holdsOneMessage(file.path)) yield* this.readShare(split, stored, head);
      else yield* this.readInOrder(file, stored, head);
    } finally {
      stored.close();
    }
  }

  /** A client may move a message at any moment, also between the look for it and its opening. */
  private open(file: MailFile): OpenFile {
    for (let range = file, triesLeft = 5; ; triesLeft--) {
      try {
        return storageFor(file.path).open(range);
      } catch (error) {
        const mayHaveMoved = error instanceof FileError && error.failure.kind === "changed" && triesLeft > 0;
        const path = mayHaveMoved ? this.moved.find(file.path) : undefined;
        if (path === undefined) throw error;
        range = { ...file, path };
      }
    }
  }

  private readShare({ range, from, to }: Split, stored: OpenFile, head: Buffer): AsyncGenerator<Found> {
    const { end } = range;
    const read = (first: number, last: number): Buffer => stored.read(Math.min(first, end), Math.min(last, end));
    const start = range.start + leadingBytes(range.start === 0 ? head : read(range.start, range.start + HEAD_BYTES));
    return this.parseFrames(range as MailFile, framesOfShare(read, { start, end, from, to }, this.settings));
  }

  private async *readInOrder(file: MailFile, stored: OpenFile, storedHead: Buffer): AsyncGenerator<Found> {
    const { compression } = sniff(storedHead);
    if (file.start > 0 && !compression) {
      return yield bad(file.path, `it grew after it was read, so its bytes from ${file.start} on are in no record`);
    }
    if (!compression && !wideCharsetOf(storedHead) && !endsLinesWithCr(storedHead)) {
      const chunks = file.end === storedHead.length ? [storedHead] : readChunks(stored, 0, file.end);
      return yield* this.readMessage(file, storedHead, chunks);
    }
    const source = compression ? decompress(compression, stored, file) : readChunks(stored, 0, file.end);
    try {
      const { head, chunks } = await asPlainBytes(source);
      const kind = kindOf(head);
      if (kind === "avro" || kind === "pst" || sniff(head).compression) {
        throw unreadable(file.path, `it holds ${kind === "text" ? "compressed" : kind} data. Unpack it first`);
      }
      if (kind === "text" || holdsOneMessage(file.path)) yield* this.readMessage(file, head, chunks);
      else yield* this.parseFrames(file, framesOfChunks(chunks, leadingBytes(head), this.settings));
    } finally {
      // A codec that reads ahead must stop before the file closes.
      await source.return(undefined);
    }
  }

  private async *readMessage(file: MailFile, head: Buffer, chunks: Chunks): AsyncGenerator<Found> {
    const { path } = file;
    const isExpected = holdsOneMessage(path);
    const pieces: Buffer[] = [];
    let size = 0;
    // A large file of another kind is not read to its end.
    for await (const chunk of mayBeMessage(head) ? chunks : [head]) {
      pieces.push(chunk);
      size += chunk.length;
      if (size > this.settings.maxMessageBytes) return yield bad(path, tooLarge(this.settings), excerptOf(head));
    }
    const whole = pieces.length === 1 ? pieces[0] : Buffer.concat(pieces);
    const bytes = whole.subarray(leadingBytes(whole));
    if (bytes.length === 0) {
      // An mbox with no messages is an empty file.
      return isExpected ? yield bad(path, "it is empty") : this.report.warn(`${path} is empty.`);
    }
    const content = kindOf(bytes) === "mbox" ? withoutFromLine(bytes) : { bytes };
    const message = { ...content, origin: path, place: placeOfMessage(file), position: 0, isExpected };
    yield await parseMessage(message, this.settings);
  }

  private async *parseFrames(file: MailFile, frames: Iterable<Frame> | AsyncIterable<Frame>): AsyncGenerator<Found> {
    const place = placeOfMbox(file);
    for await (const { offset, bytes, isTooLarge } of frames) {
      const origin = `${file.path} at byte ${offset}`;
      if (isTooLarge) yield bad(origin, tooLarge(this.settings), excerptOf(bytes));
      else if (!hasFromLine(bytes))
        yield bad(origin, "it came after its message had been read", decodeUnlabelled(bytes));
      else
        yield await parseMessage(
          { ...unwrap(bytes), origin, place, position: offset, isExpected: true },
          this.settings,
        );
    }
  }
}

const excerptOf = (bytes: Buffer): string => decodeUnlabelled(bytes.subarray(0, HEAD_BYTES));
