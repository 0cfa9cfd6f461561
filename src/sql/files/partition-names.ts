// Hive's names for the directories of a partitioned table, which Spark uses too.
import { sep } from "node:path";
import { quoteLiteral } from "../quote.js";

export const NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__";

export interface PartitionFolder {
  /** The directory's name, with its escapes. */
  readonly name: string;
  readonly key: string;
  readonly value: string | null;
}

// eslint-disable-next-line no-control-regex
const ESCAPED = /[\x00-\x1f"#%'*/:=?\\\x7f{[\]^]/g;
const ESCAPED_ON_WINDOWS = /[ <>|]/g;

const percentForm = (character: string): string =>
  `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`;

function escapeName(text: string): string {
  const escaped = text.replace(ESCAPED, percentForm);
  return process.platform === "win32" ? escaped.replace(ESCAPED_ON_WINDOWS, percentForm) : escaped;
}

/** The SQL for the length in bytes of a value once it is escaped for a directory's name. */
export function escapedLengthOf(textSql: string): string {
  return `strlen(regexp_replace(${textSql}, ${quoteLiteral(ESCAPED.source)}, '%00', 'g'))`;
}

function unescapeName(text: string): string {
  return text.replace(/(%[0-9a-f]{2})+/gi, (run) => Buffer.from(run.replaceAll("%", ""), "hex").toString());
}

/** The path of the directory for these values. As in Spark, empty text is stored as null. */
export function folderPath(keys: readonly string[], values: readonly (string | null)[]): string {
  // Readers skip a name that starts with `_` or `.` as hidden, so that character is escaped.
  const escapeKey = (key: string): string => escapeName(key).replace(/^[_.]/, percentForm);
  return keys.map((key, at) => `${escapeKey(key)}=${values[at] ? escapeName(values[at]) : NULL_PARTITION}`).join("/");
}

export function parseFolder(name: string): PartitionFolder | undefined {
  const at = name.indexOf("=");
  if (at < 1) return undefined;
  const [key, value] = [name.slice(0, at), name.slice(at + 1)].map(unescapeName);
  return { name, key, value: value === NULL_PARTITION ? null : value };
}

/** The `key=value` directories in a file's relative path, from the outermost inwards. */
export function foldersIn(path: string): PartitionFolder[] {
  const names = path.includes("=") ? path.replaceAll(sep, "/").split("/") : [];
  return names.slice(0, -1).flatMap((name) => parseFolder(name) ?? []);
}

/** The name of the hidden column that carries a partition value, as text, with each row. */
export const partitionColumnName = (index: number): string => `__millrace_partition_${index}`;
