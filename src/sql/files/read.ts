import { FileListing } from "../../builders/provenance.js";
import { formatNamed } from "../../formats/registry.js";
import type { TableOptions } from "../../formats/table-options.js";
import type { Origin } from "../../plan/origin.js";
import { closedFiles } from "../../storage/index.js";
import { NoColumnsError } from "../exchange/from-rdd.js";
import { FILE_COLUMN, formOf, knowingFiles } from "../file-name/column.js";
import type { Query } from "../query.js";
import { quoteIdentifier } from "../quote.js";
import type { Relation } from "../relation.js";
import type { Schema } from "../schema.js";
import { castAs, findColumn, noRowsOf, textColumns } from "./columns.js";
import { detectFormat, isUnicodeText, typicalOf } from "./detect.js";
import { loadDriverHooks } from "./format-hooks.js";
import { type ListingSettings, listTable, type TableFile } from "./listing.js";
import { readSettingsOf } from "./options.js";
import { partitionColumnsOf } from "./partition-columns.js";
import { partitionColumnName } from "./partition-names.js";

export interface FileSource {
  readonly format: string;
  /** Each is a file, a directory, a glob or a comma list. */
  readonly paths: readonly string[];
  readonly options?: TableOptions | undefined;
  /** The names of the options that the caller has taken out for itself. */
  readonly takenOptions?: readonly string[] | undefined;
  /** The columns to return. It may include partition columns, which always come last. */
  readonly schema?: Schema | undefined;
  /** The partition columns, if a table declares them. By default they are discovered from the directories. */
  readonly partitionSchema?: Schema | undefined;
  /** Whether a path may match nothing. */
  readonly allowEmpty?: boolean | undefined;
  /** The API call to name in error messages. By default it is the query's. */
  readonly origin?: Origin | undefined;
}

function readableFiles(query: Query, origin: Origin, settings: ListingSettings): TableFile[] {
  const listing = new FileListing(origin, settings.paths, settings.allowEmpty);
  query.provenance.listings.set(listing, false);
  return closedFiles(listing.note(listTable(settings)), (message) => query.driver.engine.warn(message));
}

/** Returns a relation that reads files. The options are validated now, and each action lists the files again. */
export function fileRelation(source: FileSource): Relation {
  const { format, paths, allowEmpty } = source;
  const name = source.origin?.name ?? `The query of ${paths.join(", ")}`;
  const { basePath, settings } = readSettingsOf(name, format, source.options ?? {}, source.takenOptions);
  return knowingFiles(async (query, withFile) => {
    const origin = source.origin ?? { ...query.origin, name };
    const files = readableFiles(query, origin, { paths, allowEmpty, basePath });
    const partitions = partitionColumnsOf(files, source.partitionSchema, source.schema);
    const schema = source.schema?.filter(({ name }) => !findColumn(partitions, name));
    const last = withFile ? [FILE_COLUMN] : [];
    if (files.length === 0) {
      if (schema) return noRowsOf([...schema, ...partitions, ...textColumns(last)]);
      throw noFiles(paths);
    }
    const hooks = await loadDriverHooks(format);
    const sql = await hooks.select(
      { query, origin, formatName: format, settings, files, partitions, withFile },
      schema,
    );
    return schema || partitions.length > 0 || withFile ? withColumns(query, sql, schema, partitions, last) : sql;
  });
}

/** The rows of a file, a directory or a glob. The format is detected from a typical file. */
export function relationOfPath(path: string): Relation {
  return knowingFiles(async (query, withFile) => {
    const files = readableFiles(query, query.origin, { paths: [path] });
    if (files.length === 0) throw noFiles([path]);
    const typical = typicalOf(files);
    const format = await detectFormat(typical);
    if (formatNamed(format).dataFrame.isPlainText && (await isUnicodeText(typical))) {
      query.driver.engine.warn(
        `${typical.path} was read as lines of text, but looks like a spreadsheet's "Unicode Text". ` +
          `To read its columns, write csv.\`${path}\`. To confirm the lines, write text.\`${path}\`.`,
      );
    }
    return query.sqlOf(formOf(fileRelation({ format, paths: [path] }), withFile));
  });
}

function noFiles(paths: readonly string[]): NoColumnsError {
  return new NoColumnsError(
    `There is no file in ${paths.join(", ")} to infer columns from. Check the path, or give a schema.`,
  );
}

/**
 * Selects the schema's columns. One that the files lack is null, and a partition column takes its directory's value.
 */
async function withColumns(
  query: Query,
  sql: string,
  schema: Schema | undefined,
  partitions: Schema,
  last: readonly string[],
): Promise<string> {
  const found = await query.describe(sql);
  const textNames = partitions.map((_, at) => partitionColumnName(at));
  const columns =
    schema?.map((field) => castAs(findColumn(found, field.name) ? quoteIdentifier(field.name) : "NULL", field)) ??
    found.flatMap(({ name }) =>
      textNames.includes(name) || last.includes(name) || findColumn(partitions, name) ? [] : quoteIdentifier(name),
    );
  return `SELECT ${[...columns, ...partitions.map((field, at) => castAs(textNames[at], field)), ...last].join(", ")} FROM (${sql})`;
}
