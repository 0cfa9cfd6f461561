import { MIB } from "../../../support/units.js";
import { ColumnBuffer, type Fill } from "./column-buffer.js";
import { DATA_PAGE, MAGIC, PHYSICAL_TYPES, PLAIN, RLE, type Storage } from "./format.js";
import { i32, i64, list, struct, text, type ThriftValue, varint } from "../../../formats/parquet/thrift.js";

const MAX_GROUP_BYTES = 2 * MIB;
const MAX_GROUP_ROWS = 122_880;
/** A file's footer is held in memory until the file ends, so a file has at most about this many column chunks. */
const MAX_FILE_CHUNKS = 10_000;
const FILLER_NAME = "no values";
const [OPTIONAL, UTF8, UNCOMPRESSED] = [1, 0, 0];

/** Appends bytes to one of the files, which are numbered from 0 and written in order. It must not keep the bytes. */
export type FileSink = (file: number, bytes: Uint8Array) => void;

interface OpenFile {
  readonly schema: readonly ColumnBuffer[];
  readonly groups: ThriftValue[];
  rowCount: number;
  byteLength: number;
}

/** Writes rows as Parquet. Columns may be added at any row, and a new file begins when one has been. */
export class ParquetWriter {
  readonly columns: ColumnBuffer[] = [];
  private readonly fill: Fill = { row: 0, byteLength: 0 };
  private file: OpenFile | undefined;
  private filesEnded = 0;

  constructor(private readonly sink: FileSink) {}

  addColumn(name: string, storage: Storage): ColumnBuffer {
    const column = new ColumnBuffer(name, storage, this.fill);
    this.columns.push(column);
    return column;
  }

  endRow(): void {
    const { fill } = this;
    const nullBytes = (++fill.row * this.columns.length) / 8;
    if (fill.row >= MAX_GROUP_ROWS || fill.byteLength + nullBytes >= MAX_GROUP_BYTES) this.writeGroup();
  }

  end(): void {
    if (this.fill.row > 0) this.writeGroup();
    this.endFile();
  }

  private writeGroup(): void {
    // A file needs a column, even if every value so far was null.
    if (this.columns.length === 0) this.addColumn(FILLER_NAME, "boolean");
    const file = this.fileForGroup();
    const [rowCount, start] = [this.fill.row, file.byteLength];
    const chunks = this.columns.map((column) => this.writeChunk(file, column, rowCount));
    file.groups.push(struct({ 1: list(chunks), 2: i64(file.byteLength - start), 3: i64(rowCount) }));
    file.rowCount += rowCount;
    this.fill.row = this.fill.byteLength = 0;
  }

  private fileForGroup(): OpenFile {
    const { columns, file } = this;
    const isSame = file?.schema.length === columns.length;
    if (isSame && file.groups.length * columns.length < MAX_FILE_CHUNKS) return file;
    this.endFile();
    this.file = { schema: [...columns], groups: [], rowCount: 0, byteLength: 0 };
    this.write(this.file, MAGIC);
    return this.file;
  }

  /** Writes a column chunk of one page, and returns its entry for the footer. */
  private writeChunk(file: OpenFile, column: ColumnBuffer, rowCount: number): ThriftValue {
    const { defined, values } = column.take(rowCount);
    const levels = levelsOf(defined, rowCount);
    const size = i32(4 + levels.length + values.length);
    const page = struct({ 1: i32(rowCount), 2: i32(PLAIN), 3: i32(RLE), 4: i32(RLE) });
    const header = struct({ 1: i32(DATA_PAGE), 2: size, 3: size, 5: page });
    const start = file.byteLength;
    this.write(file, Buffer.concat([Buffer.from(header.bytes), lengthOf(levels), levels]));
    this.write(file, values);
    const total = i64(file.byteLength - start);
    const metadata = struct({
      1: i32(PHYSICAL_TYPES[column.storage]),
      2: list([i32(PLAIN)]),
      3: list([text(column.name)]),
      4: i32(UNCOMPRESSED),
      5: i64(rowCount),
      6: total,
      7: total,
      9: i64(start),
    });
    return struct({ 2: i64(start), 3: metadata });
  }

  private endFile(): void {
    const { file } = this;
    if (!file) return;
    const root = struct({ 4: text("rows"), 5: i32(file.schema.length) });
    const elements = file.schema.map(({ name, storage }) => {
      const fields = { 1: i32(PHYSICAL_TYPES[storage]), 3: i32(OPTIONAL), 4: text(name) };
      return struct(storage === "text" ? { ...fields, 6: i32(UTF8) } : fields);
    });
    const { bytes } = struct({ 1: i32(1), 2: list([root, ...elements]), 3: i64(file.rowCount), 4: list(file.groups) });
    this.write(file, Buffer.concat([Buffer.from(bytes), lengthOf(bytes), MAGIC]));
    this.file = undefined;
    this.filesEnded++;
  }

  private write(file: OpenFile, bytes: Uint8Array): void {
    if (bytes.length > 0) this.sink(this.filesEnded, bytes);
    file.byteLength += bytes.length;
  }
}

function lengthOf({ length }: ArrayLike<number>): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(length);
  return bytes;
}

/** The definition levels: one run if all the rows have a value or none has, and otherwise a bit for each row. */
function levelsOf(defined: Uint8Array, rowCount: number): Buffer {
  const level = defined[0] & 1;
  const lastByte = level * (0xff >> (8 * defined.length - rowCount));
  const isRun = defined.every((byte, at) => byte === (at === defined.length - 1 ? lastByte : level * 0xff));
  if (isRun) return Buffer.from([...varint(2 * rowCount), level]);
  return Buffer.concat([Buffer.from(varint(2 * defined.length + 1)), defined]);
}
