// Reads a split of any mail file as records.
import { CHUNK_BYTES, type Chunks, readChunks } from "../formats/chunks.js";
import { decompress } from "../formats/codecs/index.js";
import { sniff, type Split } from "../formats/index.js";
import { unreadable } from "../storage/file-error.js";
import { FileError, type RandomAccessFile, storageFor } from "../storage/index.js";
import { detachedPartsOf } from "./apple/detached.js";
import { messageInEmlx } from "./apple/emlx.js";
import { badResult, type ReadResult, type MailReport, NOT_MAIL, tooLarge } from "./result.js";
import { HEAD_BYTES, type FileType, detectFileType, leadingBytes } from "./file-type.js";
import { MovedMessages } from "./maildir.js";
import { hasFromLine, unwrap, withoutFromLine } from "./mbox/envelope.js";
import { type Frame, framesOfChunks, framesOfSplit } from "./mbox/frames.js";
import { decodeUnlabelled } from "./message/charset.js";
import { parseMessage } from "./message/parse.js";
import type { MailSettings } from "./options.js";
import { type MailFile, locationOfMbox, locationOfMessage } from "./location.js";
import { normalizeEncoding } from "./normalize.js";
import { holdsOneMessage } from "./listing.js";

/** A client may move a message again after it was found and before it is opened. */
const MAX_SEARCHES = 5;

/** How many files with text in an unknown charset one task names. */
const MAX_UNREADABLE_NAMED = 3;

const DAMAGED_EMLX = "this Apple Mail file is corrupt or cut short: its first line is not its length. Get a whole copy";

const excerptOf = (bytes: Buffer): string => decodeUnlabelled(bytes.subarray(0, HEAD_BYTES));

const isOneMessage = (fileType: FileType, path: string): boolean =>
  fileType === "message" || fileType === "emlx" || fileType === "ole" || (fileType === "mbox" && holdsOneMessage(path));

/** Reads the splits of one task. A file that cannot be read as a whole throws a FileError. */
export class MailReader {
  private readonly moved = new MovedMessages();
  private readonly unreadable = new Set<string>();

  constructor(
    private readonly settings: MailSettings,
    private readonly report: MailReport,
  ) {}

  async *read(split: Split): AsyncGenerator<ReadResult> {
    const file = split.range as MailFile;
    const stored = this.open(file);
    try {
      // Most messages fit in this first read.
      const head = stored.read(0, Math.min(file.end, CHUNK_BYTES));
      const fileType = detectFileType(head, file.path);
      if (fileType !== "avro") this.report.bytesRead(split.to - split.from);
      if (isOneMessage(fileType, file.path) && file.start === 0 && file.end <= this.settings.maxMessageBytes) {
        yield this.parseFile(file, fileType, file.end === head.length ? head : stored.read(0, file.end));
      } else {
        yield* this.readOther(split, stored, head, fileType);
      }
    } finally {
      stored.close();
    }
  }

  private open(file: MailFile): RandomAccessFile {
    for (let range = file, searches = 0; ; searches++) {
      try {
        return storageFor(file.path).open(range);
      } catch (error) {
        const mayHaveMoved = error instanceof FileError && error.failure.kind === "changed" && searches < MAX_SEARCHES;
        const path = mayHaveMoved ? this.moved.find(file.path) : undefined;
        if (path === undefined) throw error;
        range = { ...file, path };
      }
    }
  }

  private async *readOther(
    split: Split,
    stored: RandomAccessFile,
    head: Buffer,
    fileType: FileType,
  ): AsyncGenerator<ReadResult> {
    const file = split.range as MailFile;
    const { path, start } = file;
    if (fileType === "avro") {
      yield* (await import("./avro.js")).readAvro(split, stored, this.settings, this.report);
    } else if (fileType === "mbox" && !holdsOneMessage(path)) {
      yield* this.readMboxSplit(split, stored);
    } else if (start > 0 && !sniff(head).compression) {
      yield badResult(path, `it changed after it was read, so its bytes from ${start} on are in no record`);
    } else if (fileType === "pst") {
      yield* (await import("./outlook/pst.js")).readPst(file, stored, this.settings);
    } else {
      const { compression } = sniff(head);
      const source = compression ? decompress(compression, stored, file) : readChunks(stored, 0, file.end);
      try {
        yield* this.readSequentially(file, source);
      } finally {
        // A codec that reads ahead must stop before the file closes.
        await source.return(undefined);
      }
    }
  }

  private readMboxSplit({ range, from, to }: Split, stored: RandomAccessFile): AsyncGenerator<ReadResult> {
    const { end } = range;
    const read = (first: number, last: number): Buffer => stored.read(Math.min(first, end), Math.min(last, end));
    const start = range.start + leadingBytes(read(range.start, range.start + HEAD_BYTES));
    return this.parseFrames(range as MailFile, framesOfSplit(read, { start, end, from, to }, this.settings));
  }

  private async *readSequentially(file: MailFile, source: Chunks): AsyncGenerator<ReadResult> {
    const { path } = file;
    const { head, chunks } = await normalizeEncoding(source);
    const fileType = detectFileType(head, path);
    if (isOneMessage(fileType, path)) {
      const bytes = await concatUpTo(chunks, this.settings.maxMessageBytes);
      yield bytes ? this.parseFile(file, fileType, bytes) : badResult(path, tooLarge(this.settings), excerptOf(head));
    } else if (fileType === "mbox") {
      yield* this.parseFrames(file, framesOfChunks(chunks, leadingBytes(head), this.settings));
    } else if (fileType === "archive") {
      yield badResult(path, "it is not mail, but a zip or tar archive or an Office file. Unpack it first");
    } else if (fileType !== "other") {
      throw unreadable(path, "it is compressed twice, or holds a PST or Avro file. Unpack it first");
    } else if (leadingBytes(head) < head.length) {
      yield badResult(path, NOT_MAIL, excerptOf(head));
    } else if (holdsOneMessage(path)) {
      yield badResult(path, "it is empty");
    } else {
      // An mbox with no messages is an empty file, so this is not a bad record.
      this.report.warn(`${path} is empty.`);
    }
  }

  /** The driver drops repeated warnings, so an mbox is named once, whatever its splits. */
  private warnOfCharset(path: string): void {
    if (this.unreadable.size < MAX_UNREADABLE_NAMED) this.unreadable.add(path);
    this.report.warn(
      this.unreadable.has(path)
        ? `${path} has text that names no charset that fits it. It is read as windows-1252, which looks wrong. ` +
            `Add the charset to the message's Content-Type, or convert the file to UTF-8.`
        : "More mail files have text that names no charset that fits it. They are not listed.",
    );
  }

  private parseFile(file: MailFile, fileType: FileType, whole: Buffer): ReadResult | Promise<ReadResult> {
    const { settings } = this;
    if (fileType === "ole") return import("./outlook/msg.js").then(({ readMsg }) => readMsg(file, whole, settings));
    const { path } = file;
    const trimmed = whole.subarray(leadingBytes(whole));
    const isEmlx = fileType === "emlx";
    const message = isEmlx ? messageInEmlx(trimmed) : trimmed;
    if (!message) return badResult(path, DAMAGED_EMLX, excerptOf(trimmed));
    const { bytes, fromLineDateMs } = withoutFromLine(message);
    const location = locationOfMessage(file);
    const isKnownMail = isEmlx || holdsOneMessage(path);
    const restorePart = isEmlx ? detachedPartsOf(file, settings, this.report.warn) : undefined;
    const onUnreadable = (): void => this.warnOfCharset(path);
    return parseMessage(
      { bytes, fromLineDateMs, origin: path, location, position: 0, isKnownMail, restorePart, onUnreadable },
      settings,
    );
  }

  private async *parseFrames(
    file: MailFile,
    frames: Iterable<Frame> | AsyncIterable<Frame>,
  ): AsyncGenerator<ReadResult> {
    const location = locationOfMbox(file);
    const onUnreadable = (): void => this.warnOfCharset(file.path);
    for await (const frame of frames) {
      const origin = `${file.path} at byte ${frame.offset}`;
      if (frame.isTooLarge) {
        yield badResult(origin, tooLarge(this.settings), excerptOf(frame.bytes));
      } else if (frame.offset === 0 || hasFromLine(frame.bytes)) {
        const { bytes, fromLineDateMs } = unwrap(frame.bytes);
        yield parseMessage(
          { bytes, fromLineDateMs, origin, location, position: frame.offset, isKnownMail: true, onUnreadable },
          this.settings,
        );
      } else {
        yield badResult(
          origin,
          "it is the rest of a message whose start is missing, or was read earlier",
          decodeUnlabelled(frame.bytes),
        );
      }
    }
  }
}

/** Returns `undefined` as soon as the chunks exceed `maxBytes`. */
async function concatUpTo(chunks: Chunks, maxBytes: number): Promise<Buffer | undefined> {
  const pieces: Buffer[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > maxBytes) return undefined;
    pieces.push(chunk);
  }
  return Buffer.concat(pieces);
}
