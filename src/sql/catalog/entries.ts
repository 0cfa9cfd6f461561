// What the catalog stores: a JSON file for each database and each table.
import { readFile } from "node:fs/promises";
import { FORMAT_NAMES } from "../../formats/registry.js";
import { systemReason } from "../../storage/file-error.js";
import { errorCode, MillraceError } from "../../support/errors.js";
import type { Json } from "../../support/json.js";
import { show } from "../../support/show.js";

export const CATALOG_VERSION = 1;
export const DEFAULT_DATABASE = "default";

export interface ColumnEntry {
  readonly name: string;
  /** In Spark's DDL syntax, such as `array<int>`. */
  readonly type: string;
  readonly comment?: string | undefined;
}

export interface TableDefinition {
  readonly format: string;
  readonly options: Readonly<Record<string, Json>>;
  /** The partition columns come last. */
  readonly columns: readonly ColumnEntry[];
  readonly partitionBy: readonly string[];
  /** Set only for an external table. */
  readonly location?: string | undefined;
  readonly comment?: string | undefined;
  readonly properties: Readonly<Record<string, string>>;
}

export interface DatabaseEntry {
  readonly comment?: string | undefined;
}

export interface Table extends TableDefinition {
  readonly database: string;
  readonly name: string;
  /** Where its files are, as an absolute path. */
  readonly directory: string;
}

export const fullName = ({ database, name }: Pick<Table, "database" | "name">): string => `${database}.${name}`;

/** Names become file names, so they are limited to characters that are safe on every file system. */
export const isStorableName = (name: string): boolean => /^\w{1,128}$/.test(name);

export function storableName(what: "table" | "database", name: string): string {
  if (isStorableName(name)) return name.toLowerCase();
  throw new MillraceError(`${show(name)} cannot name a ${what}. Use up to 128 ASCII letters, digits and underscores.`);
}

export const entryText = (entry: object): string =>
  `${JSON.stringify({ version: CATALOG_VERSION, ...entry }, undefined, 2)}\n`;

type Fields = Readonly<Record<string, unknown>>;

const isObject = (value: unknown): value is Fields => typeof value === "object" && value !== null;
const isColumn = (value: unknown): boolean =>
  isObject(value) && typeof value.name === "string" && typeof value.type === "string";

export function isTableEntry({ format, options, columns, partitionBy, location, properties }: Fields): boolean {
  return (
    FORMAT_NAMES.includes(format as string) &&
    [options, properties].every(isObject) &&
    Array.isArray(columns) &&
    columns.every(isColumn) &&
    Array.isArray(partitionBy) &&
    ["string", "undefined"].includes(typeof location)
  );
}

function parseJson(text: string): unknown {
  try {
    // An editor may have added a byte-order mark.
    return JSON.parse(text.trim());
  } catch {
    return undefined;
  }
}

/** Returns undefined if there is no such file. */
export async function readEntry<Entry>(path: string, isWhole: (entry: Fields) => boolean): Promise<Entry | undefined> {
  let entry: unknown;
  try {
    entry = parseJson(await readFile(path, "utf8"));
  } catch (error) {
    if (errorCode(error) === "ENOENT") return undefined;
    throw new MillraceError(`Cannot read the catalog's ${path}: ${systemReason(error)}. Check the warehouse.`);
  }
  if (isObject(entry) && typeof entry.version === "number" && entry.version > CATALOG_VERSION) {
    throw new MillraceError(
      `The catalog's ${path} has format version ${entry.version}, but this Millrace reads up to ` +
        `version ${CATALOG_VERSION}. Upgrade Millrace.`,
    );
  }
  if (isObject(entry) && entry.version === CATALOG_VERSION && isWhole(entry)) return entry as Entry;
  throw new MillraceError(`The catalog's ${path} is damaged. Restore it, or remove it and create what it held again.`);
}
