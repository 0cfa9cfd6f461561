import { createReadStream } from "node:fs";
import { operator, type OperatorRun } from "../../task/operator.js";
import { type DataType, type Schema } from "../schema.js";
import { dateOfMicros, integerOf, type Row } from "../values.js";
import { entriesOf } from "./wire.js";

export interface ReadRowsData {
  /**
   * Whole lines: a range of the file that DuckDB wrote, or the bytes themselves if the task runs on another machine.
   */
  readonly lines: { readonly path: string; readonly start: number; readonly end: number } | Uint8Array;
  readonly schema: Schema;
}

/** Converts a non-null result of JSON.parse to the column's JavaScript value. */
type Reviver = (value: never) => unknown;

const NEWLINE = 0x0a;
const CHUNK_BYTES = 256 * 1024;

/** Reads one split of the rows that DuckDB wrote. */
export const readRows = operator(import.meta.url, async function readRows(run: OperatorRun<undefined, ReadRowsData>) {
  for await (const rows of rowChunksOf(run.data)) run.output.addAll(rows);
});

export async function* rowChunksOf({ lines: share, schema }: ReadRowsData): AsyncGenerator<Row[]> {
  const revive = structReviver(schema);
  let unfinished: Buffer[] = [];
  for await (const chunk of chunksOf(share)) {
    const cut = chunk.lastIndexOf(NEWLINE);
    if (cut >= 0) {
      const lines = Buffer.concat([...unfinished, chunk.subarray(0, cut)]).toString();
      yield (JSON.parse(`[${lines.replaceAll("\n", ",")}]`) as Row[]).map(revive);
      unfinished = [];
    }
    unfinished.push(chunk.subarray(cut + 1));
  }
}

async function* chunksOf(lines: ReadRowsData["lines"]): AsyncGenerator<Buffer> {
  if ("path" in lines) {
    const { path, start, end } = lines;
    if (start < end) yield* createReadStream(path, { start, end: end - 1, highWaterMark: CHUNK_BYTES });
    return;
  }
  for (let at = 0; at < lines.length; at += CHUNK_BYTES) yield Buffer.from(lines.subarray(at, at + CHUNK_BYTES));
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
