import type { TableWriteSettings } from "../../formats/definition.js";
import { formatNamed } from "../../formats/registry.js";
import type { TableOptions } from "../../formats/table-options.js";
import { existsNow, removeFiles, stageDirectory, storageFor } from "../../storage/index.js";
import { currentAttempt, isOwnSave, reportRepeatedSave, undoOwnSave, type SaveId } from "../../streaming/attempts.js";
import { MillraceError } from "../../support/errors.js";
import { checkChoice, checkText, nearName } from "../../support/options.js";
import { show } from "../../support/show.js";
import { SqlError } from "../engine/errors.js";
import type { Query } from "../query.js";
import { quoteIdentifier } from "../quote.js";
import type { Relation } from "../relation.js";
import { clashIn, type DataType, type Field, type Schema, sparkTypeOf } from "../schema.js";
import { fileChecks, withoutBadRows } from "./bad-rows.js";
import { castAs, findColumn } from "./columns.js";
import { formatByExtension } from "./detect.js";
import { type DriverHooks, loadDriverHooks } from "./format-hooks.js";
import { hasLeaf, mapSchema } from "./leaves.js";
import { checkLayout, listTable, type TableFile } from "./listing.js";
import { writeSettingsOf } from "./options.js";
import { earlierParts, namedParts, undoAddedParts } from "./part-names.js";
import { NULL_PARTITION, partitionColumnName } from "./partition-names.js";
import { writeOnWorkers } from "./worker-write.js";
import type { WriteResult } from "./write-job.js";

export const SAVE_MODES = ["error", "errorifexists", "append", "overwrite", "ignore"] as const;
export type SaveMode = (typeof SAVE_MODES)[number];

/** Added to the name of an uncommitted part, so that a glob such as `*.parquet` does not match it. */
export const PENDING_SUFFIX = ".pending";

export interface FileTarget {
  readonly format: string;
  readonly path: string;
  readonly mode?: SaveMode | undefined;
  readonly partitionBy?: readonly string[] | undefined;
  readonly options?: TableOptions | undefined;
  /** The names of the options that the caller has taken out for itself. */
  readonly takenOptions?: readonly string[] | undefined;
  /** Whether to write nothing if there are no rows. */
  readonly skipEmpty?: boolean | undefined;
  /** Set if a streaming batch makes the write, which may then be replayed. */
  readonly saveId?: SaveId | undefined;
  /** Whether the parts will be committed to a table later. Their names then end in `PENDING_SUFFIX`. */
  readonly isPending?: boolean | undefined;
  /** Is told how many rows the relation turned out to have. */
  readonly onRows?: ((count: number) => void) | undefined;
}

/** Writes a directory and publishes it atomically. Returns whether anything was written. */
export async function writeRelation(query: Query, relation: Relation, target: FileTarget): Promise<boolean> {
  const { format, options = {}, saveId } = target;
  const owner = query.origin.name;
  const path = checkText(`The path given to ${owner}`, target.path);
  const mode = checkChoice(`${owner}'s mode`, target.mode ?? "error", SAVE_MODES);
  const settings = writeSettingsOf(owner, format, options, target.takenOptions);
  if (mode !== "append") await undoOwnSave(path, saveId);
  else await undoAddedParts(() => (existsNow(path) ? listTable({ paths: [path], allowEmpty: true }) : []), saveId);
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
    return await writeDirectory(query, relation, target, settings);
  } catch (error) {
    // Bad rows are rare, so a batch looks for them only after a write fails. If the search fails too, the write's error
    // is the more useful one.
    const others = currentAttempt() && (await findBadRows(query, relation, target).catch(() => undefined));
    if (!others) throw error;
    return writeDirectory(query, others, target, settings);
  }
}

/** Makes dead letters of the rows that the files cannot hold. Returns the other rows, or `undefined` if none is bad. */
export async function findBadRows(query: Query, relation: Relation, target: FileTarget): Promise<Relation | undefined> {
  const { format, partitionBy = [], options = {} } = target;
  const owner = query.origin.name;
  const sql = await query.sqlOf(relation);
  const { schema, keys } = splitColumns(owner, await query.describe(sql), partitionBy);
  // Bad options are reported before bad rows.
  writeSettingsOf(owner, format, options);
  const others = await withoutBadRows(query, sql, fileChecks(await loadDriverHooks(format), schema, keys));
  return others === sql ? undefined : { toSql: async () => others, partitionCount: relation.partitionCount };
}

async function writeDirectory(
  query: Query,
  relation: Relation,
  target: FileTarget,
  settings: TableWriteSettings,
): Promise<boolean> {
  const { format, path, mode, partitionBy = [], skipEmpty, saveId, isPending } = target;
  const owner = query.origin.name;
  const hooks = await loadDriverHooks(format);
  const ifExists = mode === "append" ? "add" : mode === "overwrite" ? "replace" : "refuse";
  const directory = await stageDirectory(path, ifExists, (message) => query.driver.engine.warn(message));
  try {
    const sql = await query.sqlOf(relation);
    const { schema, keys } = splitColumns(owner, await query.describe(sql), partitionBy);
    const keyNames = keys.map(({ name }) => name);
    hooks.checkColumns?.(owner, schema);
    const existing = mode === "append" && (await storageFor(path).exists(path)) ? listTable({ paths: [path] }) : [];
    checkSameFormat(owner, format, existing);
    checkLayout(existing, keyNames, `what ${owner} would append`);
    const job = {
      query,
      keyCount: keys.length,
      partitionCount: relation.partitionCount,
      stagingPath: directory.stagingPath,
    };
    const written = await withIntegersStored(hooks, schema, (stored) => {
      const typed = { ...job, schema: stored, sql: selectOf(sql, stored, keys) };
      return hooks.write ? hooks.write(typed, settings) : writeOnWorkers(typed, format, settings);
    });
    query.signal.throwIfAborted();
    target.onRows?.(written.rowCount);
    const extension = settings.extension + (isPending ? PENDING_SUFFIX : "");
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

/** No reader takes a directory that mixes formats. Plain text can hold any text format, so it may be mixed with those. */
function checkSameFormat(owner: string, format: string, existing: readonly TableFile[]): void {
  for (const { path } of existing) {
    const found = formatByExtension(path) ?? format;
    const both = [found, format].map(formatNamed);
    const canMix = both.some(({ dataFrame }) => dataFrame.isPlainText) && !both.some(({ binary }) => binary);
    if (found === format || canMix) continue;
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
  const reason = field
    ? `is of type ${sparkTypeOf(field.type)}. Choose a column of text, numbers or dates.`
    : `is not a column. ${near ? `Did you mean ${show(near)}?` : `The columns are ${names.join(", ")}.`}`;
  throw new MillraceError(`${owner} cannot partition by ${show(name)}, which ${reason}`);
}

/**
 * DuckDB sums integers into 128 bits, which it would write to Parquet as a double. They are stored as Spark's long, or
 * as a decimal if one turns out too large for that.
 */
async function withIntegersStored(
  { lacksHugeint }: DriverHooks<object>,
  schema: Schema,
  write: (stored: Schema) => Promise<WriteResult>,
): Promise<WriteResult> {
  if (!lacksHugeint || !hasLeaf(schema, "hugeint")) return write(schema);
  const storedAs = (type: DataType): Schema => mapSchema(schema, (leaf) => (leaf.kind === "hugeint" ? type : leaf));
  try {
    return await write(storedAs({ kind: "bigint" }));
  } catch (error) {
    if (!(error instanceof SqlError && error.detail.includes("out of range for the destination type INT64")))
      throw error;
    return write(storedAs({ kind: "decimal", precision: 38, scale: 0 }));
  }
}

/** The casts convert types that Spark lacks, such as UUID, to the types that `schema` reports for them. */
function selectOf(sql: string, schema: Schema, keys: Schema): string {
  const texts = keys.map(({ name, type }, at) => {
    const value = type.kind === "timestamp" ? `CAST(${quoteIdentifier(name)} AS TIMESTAMP)` : quoteIdentifier(name);
    return `nullif(nullif(CAST(${value} AS VARCHAR), ''), '${NULL_PARTITION}') AS ${partitionColumnName(at)}`;
  });
  const columns = schema.map((field) => castAs(quoteIdentifier(field.name), field));
  return `SELECT ${[...columns, ...texts].join(", ")} FROM (${sql}\n)`;
}
