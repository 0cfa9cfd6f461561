import { createReadStream, statSync } from "node:fs";
import { sliceStart } from "../../support/arrays.js";
import { operator, type OperatorRun } from "../../task/operator.js";
import { type DataType, type Schema } from "../schema.js";
import { dateOfMicros, integerOf, type Row } from "../values.js";
import { entriesOf } from "./wire.js";

export interface ReadRowsData {
  readonly path: string;
  readonly schema: Schema;
  readonly partitionCount: number;
}

/** Turns what JSON.parse gave, which is not null, into the value. */
type Reviver = (value: never) => unknown;

const NEWLINE = 0x0a;
const CHUNK_BYTES = 256 * 1024;

/** Reads one partition's share of the rows that DuckDB wrote. */
export const readRows = operator(import.meta.url, async function readRows(run: OperatorRun<undefined, ReadRowsData>) {
  for await (const rows of rowChunksOf(run.data, run.partition)) run.output.addAll(rows);
});

export async function* rowChunksOf(
  { path, schema, partitionCount }: ReadRowsData,
  index: number,
): AsyncGenerator<Row[]> {
  const { size } = statSync(path);
  const startOf = (partition: number): Promise<number> => lineStart(path, sliceStart(size, partitionCount, partition));
  const [start, end] = [await startOf(index), await startOf(index + 1)];
  if (start === end) return;
  const revive = structReviver(schema);
  let unfinished: Buffer[] = [];
  for await (const chunk of chunksOf(path, start, end)) {
    const cut = chunk.lastIndexOf(NEWLINE);
    if (cut >= 0) {
      const lines = Buffer.concat([...unfinished, chunk.subarray(0, cut)]).toString();
      yield (JSON.parse(`[${lines.replaceAll("\n", ",")}]`) as Row[]).map(revive);
      unfinished = [];
    }
    unfinished.push(chunk.subarray(cut + 1));
  }
}

function chunksOf(path: string, start: number, endExclusive = Infinity): AsyncIterable<Buffer> {
  return createReadStream(path, { start, end: endExclusive - 1, highWaterMark: CHUNK_BYTES });
}

/** The start of the first line at or after an offset. */
async function lineStart(path: string, offset: number): Promise<number> {
  if (offset === 0) return 0;
  let position = offset - 1;
  for await (const chunk of chunksOf(path, position)) {
    const found = chunk.indexOf(NEWLINE);
    if (found >= 0) return position + found + 1;
    position += chunk.length;
  }
  return position;
}

function reviverOf(type: DataType): Reviver | undefined {
  switch (type.kind) {
    case "bigint":
    case "hugeint":
      return integerOf;
    case "float":
    case "double":
      return (text: string) => (text === "inf" ? Infinity : text === "-inf" ? -Infinity : Number(text));
    case "decimal":
      // DuckDB leaves out the 0 of a decimal that has no digits before its point.
      return type.precision === type.scale ? (text: string) => text.replace(/^(-?)\./, "$10.") : undefined;
    case "date":
    case "timestamp":
      return (micros: string) => dateOfMicros(BigInt(micros));
    case "binary":
      return (text: string) => new Uint8Array(Buffer.from(text, "base64"));
    case "array": {
      const revive = reviverOf(type.element);
      return revive && ((items: never[]) => items.map((item) => (item === null ? null : revive(item))));
    }
    case "map": {
      const revive = reviverOf(entriesOf(type))!;
      return (entries) => new Map((revive(entries) as Row[]).map(({ key, value }) => [key, value]));
    }
    case "struct":
      return type.fields.length > 0 ? structReviver(type.fields) : () => ({});
    default:
      return undefined;
  }
}

function structReviver(schema: Schema): (struct: Row) => Row {
  const fields = schema.flatMap(({ name, type }) => {
    const revive = reviverOf(type);
    return revive ? [{ name, revive }] : [];
  });
  return (struct) => {
    for (const { name, revive } of fields) if (struct[name] !== null) struct[name] = revive(struct[name] as never);
    return struct;
  };
}
