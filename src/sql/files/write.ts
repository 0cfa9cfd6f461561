import { removeFiles, stageDirectory, storageFor } from "../../storage/index.js";
import { currentAttempt, isOwnSave, reportRepeatedSave, type SaveId } from "../../streaming/attempts.js";
import { MillraceError } from "../../support/errors.js";
import { checkChoice, checkText, nearName } from "../../support/options.js";
import { show } from "../../support/show.js";
import { SqlError } from "../engine/errors.js";
import type { Query } from "../query.js";
import { quoteIdentifier } from "../quote.js";
import type { Relation } from "../relation.js";
import { clashIn, type DataType, type Field, type Schema, sparkTypeOf } from "../schema.js";
import { avroSchemaOf } from "./avro-records.js";
import { fileChecks, withoutBadRows } from "./bad-rows.js";
import { castAs, findColumn } from "./columns.js";
import { formatByName } from "./detect.js";
import { hasLeaf, mapSchema } from "./leaves.js";
import { checkLayout, listTable, type TableFile } from "./listing.js";
import type { FileFormat, Options } from "./options.js";
import { writeParquet } from "./parquet-sink.js";
import { earlierParts, namedParts } from "./part-names.js";
import { NULL_PARTITION, partitionColumnName } from "./partition-names.js";
import { writeOnWorkers } from "./worker-sink.js";
import type { WriteJob, Written } from "./write-job.js";
import { type Encoding, encodingOf, extensionOf } from "./write-settings.js";

export const SAVE_MODES = ["error", "errorifexists", "append", "overwrite", "ignore"] as const;
export type SaveMode = (typeof SAVE_MODES)[number];

/** It keeps a glob for an extension from matching a part that is not committed. */
export const PENDING_SUFFIX = ".pending";

export interface FileTarget {
  readonly format: FileFormat;
  readonly path: string;
  readonly mode?: SaveMode | undefined;
  readonly partitionBy?: readonly string[] | undefined;
  readonly options?: Options | undefined;
  /** Whether to leave the path alone if there are no rows. */
  readonly skipEmpty?: boolean | undefined;
  /** Set if a streaming batch asks for the write, and may do so again. */
  readonly saveId?: SaveId | undefined;
  /** Whether the parts are on their way into a table. Their names then end in `PENDING_SUFFIX`. */
  readonly isPending?: boolean | undefined;
}

/** Writes a directory that appears whole. Says whether it wrote anything. */
export async function writeRelation(query: Query, relation: Relation, target: FileTarget): Promise<boolean> {
  const { format, options = {}, saveId } = target;
  const owner = query.origin.name;
  const path = checkText(`The path given to ${owner}`, target.path);
  const mode = checkChoice(`${owner}'s mode`, target.mode ?? "error", SAVE_MODES);
  const encoding = encodingOf(owner, format, options);
  if (mode !== "append" && mode !== "overwrite" && (await storageFor(path).exists(path))) {
    if (saveId?.isRepeat && isOwnSave(saveId, await storageFor(path).successMarkerOf(path))) {
      await findBadRows(query, relation, target);
      reportRepeatedSave(query.driver.engine, path, saveId);
    } else if (mode !== "ignore") {
      throw new MillraceError(
        `The output ${path} already exists. Choose another, or the mode "overwrite" or "append".`,
      );
    }
    return false;
  }
  try {
    return await writeDirectory(query, relation, target, encoding);
  } catch (error) {
    // Such rows are rare, so they are looked for only now. If that fails too, the first error says more.
    const others = currentAttempt() && (await findBadRows(query, relation, target).catch(() => undefined));
    if (!others) throw error;
    return writeDirectory(query, others, target, encoding);
  }
}

/** Makes dead letters of the rows that the files cannot hold. If there are any, it gives the others. */
export async function findBadRows(query: Query, relation: Relation, target: FileTarget): Promise<Relation | undefined> {
  const { format, partitionBy = [], options = {} } = target;
  const owner = query.origin.name;
  const sql = await query.sqlOf(relation);
  const { schema, keys } = splitColumns(owner, await query.describe(sql), partitionBy);
  const others = await withoutBadRows(query, sql, fileChecks(encodingOf(owner, format, options), schema, keys));
  return others === sql ? undefined : { toSql: async () => others, partitionCount: relation.partitionCount };
}

async function writeDirectory(
  query: Query,
  relation: Relation,
  target: FileTarget,
  encoding: Encoding,
): Promise<boolean> {
  const { format, path, mode, partitionBy = [], skipEmpty, saveId, isPending } = target;
  const owner = query.origin.name;
  const ifExists = mode === "append" ? "add" : mode === "overwrite" ? "replace" : "refuse";
  const directory = await stageDirectory(path, ifExists, (message) => query.driver.engine.warn(message));
  try {
    const sql = await query.sqlOf(relation);
    const { schema, keys } = splitColumns(owner, await query.describe(sql), partitionBy);
    const keyNames = keys.map(({ name }) => name);
    checkColumns(owner, encoding, schema);
    const existing = mode === "append" && (await storageFor(path).exists(path)) ? listTable({ paths: [path] }) : [];
    checkSameFormat(owner, format, existing);
    checkLayout(existing, keyNames, `what ${owner} would append`);
    const job = {
      query,
      keyCount: keys.length,
      partitionCount: relation.partitionCount,
      stagingPath: directory.stagingPath,
    };
    const written = await withIntegersStored(encoding, schema, (stored) =>
      writeFiles({ ...job, schema: stored, sql: selectOf(sql, stored, keys) }, encoding),
    );
    query.signal.throwIfAborted();
    const extension = extensionOf(encoding) + (isPending ? PENDING_SUFFIX : "");
    const parts = namedParts(written, keyNames, extension, mode === "append" || isPending ? saveId : undefined);
    const earlier = earlierParts(saveId?.isRepeat ? existing : [], parts[0].name);
    if (earlier.areAll) reportRepeatedSave(query.driver.engine, path, saveId!);
    else await removeFiles(earlier.paths);
    const isWanted = !earlier.areAll && (written.rowCount > 0 || !(skipEmpty || existing.length > 0));
    await (isWanted ? directory.commit(parts, saveId?.mark) : directory.abort());
    return isWanted;
  } catch (error) {
    await directory.abort();
    throw error;
  }
}

const writeFiles = (job: WriteJob, encoding: Encoding): Promise<Written> =>
  encoding.kind === "parquet" ? writeParquet(job, encoding.compression) : writeOnWorkers(job, encoding);

/** No reader takes a directory of two formats. Text may hold CSV or JSON, so it goes with either. */
function checkSameFormat(owner: string, format: FileFormat, existing: readonly TableFile[]): void {
  const isText = (each: FileFormat): boolean => each === "text" || each === "hive-text";
  const isBinary = (each: FileFormat): boolean => each === "parquet" || each === "avro";
  for (const { path } of existing) {
    const found = formatByName(path) ?? format;
    if (found === format || ([found, format].some(isText) && ![found, format].some(isBinary))) continue;
    throw new MillraceError(
      `${owner} would append ${format} beside ${path}, which is ${found}. Write that format, or choose another output.`,
    );
  }
}

function splitColumns(owner: string, all: Schema, partitionBy: readonly string[]): { schema: Schema; keys: Schema } {
  const clash = clashIn(partitionBy);
  if (clash) throw new MillraceError(`${owner} is to partition by ${show(clash[0])} twice. Name it once.`);
  const keys = partitionBy.map((name) => partitionKey(owner, all, name));
  const schema = all.filter((field) => !keys.includes(field));
  if (schema.length > 0) return { schema, keys };
  throw new MillraceError(`${owner} cannot partition by every column, which would leave none for the files.`);
}

function partitionKey(owner: string, all: Schema, name: string): Field {
  const field = findColumn(all, name);
  const names = all.map((each) => each.name);
  if (field && !["array", "map", "struct", "binary"].includes(field.type.kind)) return field;
  const near = nearName(name, names);
  const problem = field
    ? `is of type ${sparkTypeOf(field.type)}. Choose a column of text, numbers or dates.`
    : `is not a column. ${near ? `Did you mean ${show(near)}?` : `The columns are ${names.join(", ")}.`}`;
  throw new MillraceError(`${owner} cannot partition by ${show(name)}, which ${problem}`);
}

function checkColumns(owner: string, { kind }: Encoding, schema: Schema): void {
  if (kind === "avro") avroSchemaOf(schema);
  if (kind !== "text" || (schema.length === 1 && schema[0].type.kind === "string")) return;
  const type = sparkTypeOf({ kind: "struct", fields: schema });
  throw new MillraceError(`${owner} needs one column of strings, but got ${type}. Select one, or write CSV.`);
}

/**
 * DuckDB sums integers into 128 bits, which it would write to Parquet as a double. They are stored as Spark's long, or
 * as a decimal if one turns out too large for that.
 */
async function withIntegersStored(
  { kind }: Encoding,
  schema: Schema,
  write: (stored: Schema) => Promise<Written>,
): Promise<Written> {
  if ((kind !== "parquet" && kind !== "avro") || !hasLeaf(schema, "hugeint")) return write(schema);
  const storedAs = (type: DataType): Schema => mapSchema(schema, (leaf) => (leaf.kind === "hugeint" ? type : leaf));
  try {
    return await write(storedAs({ kind: "bigint" }));
  } catch (error) {
    if (!(error instanceof SqlError && error.detail.includes("out of range for the destination type INT64")))
      throw error;
    return write(storedAs({ kind: "decimal", precision: 38, scale: 0 }));
  }
}

/** The casts turn the types that Spark lacks, such as UUID, into the ones that `schema` shows for them. */
function selectOf(sql: string, schema: Schema, keys: Schema): string {
  const texts = keys.map(({ name, type }, at) => {
    const value = type.kind === "timestamp" ? `CAST(${quoteIdentifier(name)} AS TIMESTAMP)` : quoteIdentifier(name);
    return `nullif(nullif(CAST(${value} AS VARCHAR), ''), '${NULL_PARTITION}') AS ${partitionColumnName(at)}`;
  });
  const columns = schema.map((field) => castAs(quoteIdentifier(field.name), field));
  return `SELECT ${[...columns, ...texts].join(", ")} FROM (${sql}\n)`;
}
