// What a worker does to read its share of a table's files.
import { type Format, readSplit, type ReadReport, type Split } from "../../formats/index.js";
import { unreadable } from "../../storage/file-error.js";
import { operator, type OperatorRun } from "../../task/operator.js";
import { reportTo } from "../../task/operators/read.js";
import { Rejects } from "../../task/rejects.js";
import { isStruct } from "../exchange/json-text.js";
import type { Schema } from "../schema.js";
import type { Row } from "../values.js";
import { avroColumnsOf } from "./avro-columns.js";
import { hiveRowParser } from "./hive-text.js";
import type { TableFile } from "./listing.js";
import { partitionColumnName } from "./partition-names.js";
import type { Decoding } from "./read-settings.js";
import { csvRowFitter, HeaderMismatch, jsonRowFitter } from "./typed-rows.js";

export interface ReadTableData {
  /** Their ranges are TableFiles. */
  readonly splits: readonly Split[];
  readonly decoding: Decoding;
  /** With one, a row is an array in the form of `carrier.ts`. Without, it is an object as the file has it. */
  readonly schema: Schema | undefined;
}

interface Plan {
  readonly format: Format;
  readonly rowOf?: (record: never) => object;
}

/** Each row ends with the values of its file's partition, as text. */
export const readTable = operator(
  import.meta.url,
  async function readTable(run: OperatorRun<undefined, ReadTableData>) {
    const rejects = new Rejects(run);
    const report = reportTo(run.task, rejects);
    let count = 0;
    for (const split of run.data.splits) {
      const values = (split.range as TableFile).folders.map(({ value }) => value);
      const members = Object.fromEntries(values.map((value, at) => [partitionColumnName(at), value]));
      for await (const rows of rowsOf(split, run.data, report)) {
        for (const row of values.length > 0 ? rows : []) {
          if (Array.isArray(row)) row.push(...values);
          else Object.assign(row, members);
        }
        count += rows.length;
        run.output.addAll(rows);
      }
    }
    rejects.report(count);
  },
);

async function* rowsOf(split: Split, data: ReadTableData, report: ReadReport): AsyncGenerator<object[]> {
  const { format, rowOf } = await planFor(split, data, report);
  let linesToSkip = data.decoding.hive?.skipLines ?? 0;
  try {
    for await (const records of readSplit(split, format, report)) {
      linesToSkip -= records.splice(0, linesToSkip).length;
      yield rowOf ? (records as never[]).map(rowOf) : (records as object[]);
    }
  } catch (error) {
    throw error instanceof HeaderMismatch ? unreadable(split.range.path, error.message) : error;
  }
}

async function planFor({ range }: Split, { decoding, schema }: ReadTableData, report: ReadReport): Promise<Plan> {
  const { format, csv, hive } = decoding;
  switch (format.kind) {
    case "avro": {
      const { recordTypeOf } = await import("../../formats/avro/read.js");
      return { format: { ...format, logicalTypes: false }, rowOf: avroColumnsOf(recordTypeOf(range, format)).valuesOf };
    }
    case "json":
      return schema ? { format: { ...format, refine: jsonRowFitter(schema) } } : { format, rowOf: jsonObject };
    case "csv":
      if (schema) return { format: { ...format, schema: undefined, refine: csvRowFitter(schema, csv!) } };
      return format.header || format.schema ? { format } : { format, rowOf: numberedFields };
    default:
      if (!hive) return { format, rowOf: (line: string) => [line] };
      return { format, rowOf: hiveRowParser(schema!, hive, (problem) => report.warn(`${range.path} ${problem}`)) };
  }
}

const jsonObject = (value: unknown): Row => (isStruct(value) ? value : { value });

function numberedFields(fields: readonly string[]): Row {
  const row: Row = {};
  for (let at = 0; at < fields.length; at++) row[`_c${at}`] = fields[at];
  return row;
}
