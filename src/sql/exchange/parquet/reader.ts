// Reads what DuckDB writes with the settings in `export-rows.ts`. It is no reader of Parquet in general.
import { isAscii } from "node:buffer";
import { KIB } from "../../../support/units.js";
import { DATA_PAGE, HALF_OF_INT64, PLAIN, type Storage } from "./format.js";
import { ThriftReader, type ThriftStruct } from "../../../formats/parquet/thrift.js";

/** A string that is cut from a longer one keeps all of that in memory, so the longer one is at most about this long. */
const SHARED_TEXT_BYTES = 16 * KIB;

export interface RowGroup {
  readonly rowCount: number;
  readonly byteLength: number;
}

/** The row groups that a footer lists. They follow one another from the magic bytes on. */
export function rowGroupsOf(footer: Uint8Array): RowGroup[] {
  const groups = new ThriftReader(footer).struct(2)[4] as ThriftStruct[];
  return groups.map((group) => ({ rowCount: group[3] as number, byteLength: group[6] as number }));
}

/** The values of each column of a row group. An int64 is a number if that is exact, and otherwise a bigint. */
export function readRowGroup(bytes: Buffer, rowCount: number, storages: readonly Storage[]): unknown[][] {
  const reader = new ThriftReader(bytes);
  return storages.map((storage) => {
    let column = readPage(bytes, reader, storage);
    while (column.length < rowCount) column = column.concat(readPage(bytes, reader, storage));
    return column;
  });
}

function readPage(bytes: Buffer, reader: ThriftReader, storage: Storage): unknown[] {
  const [, type, , byteLength, , details] = reader.struct(2) as [never, number, never, number, never, number[]];
  if (type !== DATA_PAGE || details[2] !== PLAIN) throw new Error("Rows from DuckDB have a page that is not plain.");
  const page = bytes.subarray(reader.offset, (reader.offset += byteLength));
  const rowCount = details[1];
  const valuesStart = 4 + page.readUInt32LE(0);
  const levels = levelsOf(page.subarray(4, valuesStart), rowCount);
  let count = 0;
  for (let row = 0; row < rowCount; row++) count += levels[row];
  const values = VALUE_READERS[storage](page.subarray(valuesStart), count);
  if (count === rowCount) return values;
  const column: unknown[] = [];
  for (let row = 0, next = 0; row < rowCount; row++) column.push(levels[row] ? values[next++] : null);
  return column;
}

/** 1 for each row that has a value. They are stored as a mixture of runs and of bits. */
function levelsOf(bytes: Buffer, rowCount: number): Uint8Array {
  const levels = new Uint8Array(rowCount);
  const reader = new ThriftReader(bytes);
  for (let row = 0; reader.offset < bytes.length;) {
    const header = reader.varint();
    const count = header >>> 1;
    if (header & 1) {
      const end = Math.min(rowCount, row + 8 * count);
      for (let bit = 0; row < end; bit++) levels[row++] = (bytes[reader.offset + (bit >> 3)] >> (bit & 7)) & 1;
      reader.offset += count;
    } else {
      levels.fill(bytes[reader.offset++], row, (row += count));
    }
  }
  return levels;
}

const viewOf = (bytes: Buffer): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

const VALUE_READERS: Readonly<Record<Storage, (bytes: Buffer, count: number) => unknown[]>> = {
  boolean(bytes, count) {
    const values: boolean[] = new Array(count);
    for (let index = 0; index < count; index++) values[index] = ((bytes[index >> 3] >> (index & 7)) & 1) === 1;
    return values;
  },
  int64(bytes, count) {
    const view = viewOf(bytes);
    const values: (number | bigint)[] = new Array(count);
    for (let index = 0; index < count; index++) {
      const lower = view.getInt32(8 * index, true);
      const upper = view.getInt32(8 * index + 4, true);
      if (upper === lower >> 31) values[index] = lower;
      else {
        const number = upper * HALF_OF_INT64 + (lower >>> 0);
        values[index] = Number.isSafeInteger(number) ? number : view.getBigInt64(8 * index, true);
      }
    }
    return values;
  },
  double(bytes, count) {
    const view = viewOf(bytes);
    const values: number[] = new Array(count);
    for (let index = 0; index < count; index++) values[index] = view.getFloat64(8 * index, true);
    return values;
  },
  bytes(bytes, count) {
    const values: Uint8Array[] = [];
    for (let end = 0; values.length < count;) {
      const start = end + 4;
      end = start + bytes.readUInt32LE(end);
      values.push(new Uint8Array(bytes.subarray(start, end)));
    }
    return values;
  },
  text: readTexts,
};

/** A call into Node for each short string is slow, so those in ASCII are cut from one string of many. */
function readTexts(bytes: Buffer, count: number): string[] {
  const view = viewOf(bytes);
  const values: string[] = new Array(count);
  let shared = "";
  let sharedStart = 0;
  let isAllAscii = false;
  for (let index = 0, end = 0; index < count; index++) {
    const start = end + 4;
    const length = view.getUint32(end, true);
    end = start + length;
    // The length of a longer string has a byte that is not ASCII, and its call costs little beside its copying.
    if (length >= 0x80) {
      values[index] = bytes.toString("utf8", start, end);
      continue;
    }
    if (end > sharedStart + shared.length) {
      const piece = bytes.subarray((sharedStart = start), start + SHARED_TEXT_BYTES);
      shared = piece.toString("latin1");
      isAllAscii = isAscii(piece);
    }
    let bits = 0;
    if (!isAllAscii) for (let at = start; at < end; at++) bits |= bytes[at];
    values[index] =
      bits < 0x80 ? shared.slice(start - sharedStart, end - sharedStart) : bytes.toString("utf8", start, end);
  }
  return values;
}
