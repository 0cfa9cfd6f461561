import { existsNow } from "../../storage/index.js";
import { MillraceError } from "../../support/errors.js";
import { hasKeys, listTable, type TableFile } from "../files/listing.js";
import { fileRelation } from "../files/read.js";
import type { Query } from "../query.js";
import type { Relation } from "../relation.js";
import { partitionColumnsOf, schemaOf } from "./columns.js";
import { fullName, type Table } from "./entries.js";

export const isGlob = (path: string): boolean => /[*?[{]/.test(path) && !existsNow(path);

/** An external table whose directory is missing, as on an unmounted disk, must be an error and not an empty table. */
export function checkLocation(table: Table): void {
  if (table.location === undefined || existsNow(table.location) || isGlob(table.location)) return;
  throw new MillraceError(
    `The table ${fullName(table)} has its files in ${table.location}, which does not exist. ` +
      `Put them back, or drop the table and create it with their new LOCATION.`,
  );
}

export function tableRelation(query: Query, table: Table): Relation {
  checkLocation(table);
  const partitions = partitionColumnsOf(table);
  return fileRelation({
    format: table.format,
    paths: [table.directory],
    options: table.options,
    schema: schemaOf(table.columns.filter((column) => !partitions.includes(column))),
    partitionSchema: schemaOf(partitions),
    allowEmpty: true,
    origin: { ...query.origin, name: `The table ${fullName(table)}` },
  });
}

export const filesIn = (directory: string): TableFile[] => listTable({ paths: [directory], allowEmpty: true });

/**
 * The files in the table's partition directories. The catalog does not record partitions, so they are found by listing.
 */
export function partitionFilesOf(table: Table): TableFile[] {
  return filesIn(table.directory).filter((file) => hasKeys(file, table.partitionBy));
}
