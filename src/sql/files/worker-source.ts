// Every format but Parquet is read by our own readers, on the workers, and handed to DuckDB.
import { operatorNode } from "../../builders/narrow.js";
import type { AvroSettings } from "../../formats/avro/options.js";
import type { CsvFormat } from "../../formats/csv/options.js";
import { planSplits } from "../../formats/index.js";
import type { PlanNode } from "../../plan/node.js";
import type { Origin } from "../../plan/origin.js";
import { indexes } from "../../support/arrays.js";
import { MillraceError } from "../../support/errors.js";
import { NoColumnsError } from "../exchange/from-rdd.js";
import { convertColumns } from "../exchange/wire.js";
import type { Query } from "../query.js";
import { quoteIdentifier } from "../quote.js";
import { rddRelation } from "../relation.js";
import type { Schema } from "../schema.js";
import { avroColumnsOf } from "./avro-columns.js";
import { carrierOf, fromCarrier } from "./carrier.js";
import { noRowsOf, textColumns } from "./columns.js";
import { typeCsvColumns } from "./csv-types.js";
import { isTypeConflict, lenientJsonSchema } from "./json-conflicts.js";
import type { TableFile } from "./listing.js";
import { partitionColumnName } from "./partition-names.js";
import { readTable } from "./read-operator.js";
import type { Decoding } from "./read-settings.js";

export interface WorkerRead {
  readonly query: Query;
  readonly origin: Origin;
  /** At least one. */
  readonly files: readonly TableFile[];
  readonly decoding: Decoding;
}

/** The SELECT of the files' columns, and of the text of their partitions' values. */
export async function workerSource(read: WorkerRead, schema: Schema | undefined): Promise<string> {
  const { format, hive } = read.decoding;
  if (format.kind === "avro") return avroSource(read, format);
  if (format.kind === "json") return schema ? typedSource(read, schema) : jsonSource(read);
  if (format.kind === "csv") return schema ? typedSource(read, schema) : csvSource(read, format);
  if (hive && schema) return typedSource(read, schema);
  if (hive) throw new MillraceError("Hive's delimited text does not name its columns. Give a schema.");
  if (schema && schema.length !== 1) {
    throw new MillraceError(`A text file has one column, but the schema has ${schema.length}. Read it as CSV.`);
  }
  return typedSource(read, textColumns([schema?.[0].name ?? "value"]));
}

const partitionNamesOf = ({ files }: WorkerRead): string[] => indexes(files[0].folders.length).map(partitionColumnName);

function nodeOf({ query, origin, files, decoding }: WorkerRead, schema?: Schema): PlanNode {
  const minPartitions = query.driver.engine.backend.parallelism;
  // Only a task that has all of a file can count its first lines.
  const partitions = planSplits(files, decoding.hive?.skipLines ? () => false : decoding.format, { minPartitions });
  return operatorNode(origin, readTable, [], {
    countPartitions: () => partitions.length,
    dataFor: (partition) => ({ splits: partitions[partition], decoding, schema }),
  });
}

async function typedSource(read: WorkerRead, schema: Schema): Promise<string> {
  const all = [...schema, ...textColumns(partitionNamesOf(read))];
  const sql = await read.query.sqlOf(rddRelation(nodeOf(read, schema), carrierOf(all)));
  return `SELECT ${convertColumns(all, fromCarrier)} FROM (${sql})`;
}

/** Files with the same columns are read together, and the groups are merged by name. */
async function avroSource(read: WorkerRead, format: AvroSettings): Promise<string> {
  const { recordTypeOf } = await import("../../formats/avro/read.js");
  const groups = new Map<string, { schema: Schema; files: TableFile[] }>();
  for (const file of read.files) {
    const { schema } = avroColumnsOf(recordTypeOf(file, format));
    const key = JSON.stringify(schema);
    if (!groups.has(key)) groups.set(key, { schema, files: [] });
    groups.get(key)!.files.push(file);
  }
  const selects: string[] = [];
  for (const { schema, files } of groups.values()) selects.push(await typedSource({ ...read, files }, schema));
  return selects.join(" UNION ALL BY NAME ");
}

/** Gives nothing if there is no record to tell the columns by. */
async function inferredSource(read: WorkerRead): Promise<string | undefined> {
  try {
    return await read.query.sqlOf(rddRelation(nodeOf(read)));
  } catch (error) {
    if (error instanceof NoColumnsError) return undefined;
    throw error;
  }
}

function noColumns({ files }: WorkerRead): NoColumnsError {
  const subject = files.length === 1 ? `${files[0].path} has` : `${files[0].path} and the files beside it have`;
  return new NoColumnsError(
    `${subject} no records to infer columns from. Give a schema, such as "word STRING, n INT".`,
  );
}

async function jsonSource(read: WorkerRead): Promise<string> {
  try {
    const sql = await inferredSource(read);
    if (sql === undefined) throw noColumns(read);
    return sql;
  } catch (error) {
    if (!isTypeConflict(error)) throw error;
    const schema = await lenientJsonSchema(read.query, nodeOf(read));
    return typedSource(
      read,
      schema.filter(({ name }) => !partitionNamesOf(read).includes(name)),
    );
  }
}

async function csvSource(read: WorkerRead, format: CsvFormat): Promise<string> {
  const { csvColumnsOf } = await import("../../formats/csv/reader.js");
  let header: readonly string[] = [];
  for (const file of read.files) if ((header = await csvColumnsOf(file, format)).length > 0) break;
  const sql = await inferredSource(read);
  if (sql === undefined && header.length === 0) throw noColumns(read);
  if (sql === undefined) return noRowsOf(textColumns([...header, ...partitionNamesOf(read)]));
  // An object puts keys such as "2024" first, so the order has to come from the header.
  const found = (await read.query.describe(sql)).map(({ name }) => name);
  const names = new Set([...header.filter((name) => found.includes(name)), ...found]);
  const except = [...partitionNamesOf(read), ...(format.schema ?? []).map(([name]) => name)];
  const ordered = `SELECT ${[...names].map(quoteIdentifier).join(", ")} FROM (${sql})`;
  return typeCsvColumns(read.query, ordered, { ...read.decoding.csv, except });
}
