// Checks the options of DataFrames and tables. They may be in any letter case, use Spark's or Hive's names, and have
// strings for values.
import type { TableWriteSettings } from "../../formats/definition.js";
import { FILE_FORMATS, formatNamed } from "../../formats/registry.js";
import type { TableOptions } from "../../formats/table-options.js";
import { MillraceError } from "../../support/errors.js";
import { checkChoice, checkOptions, checkText } from "../../support/options.js";
import { show } from "../../support/show.js";

// An option has the same aliases and the same type in every format that takes it.
const ALIASES = new Map([
  ["charset", "encoding"],
  ["codec", "compression"],
  ...FILE_FORMATS.flatMap(({ dataFrame }) => Object.entries(dataFrame.optionAliases ?? {})),
]);
const BOOLEANS = new Set(FILE_FORMATS.flatMap(({ dataFrame }) => dataFrame.booleanOptions ?? []));
const INTEGERS = new Set(FILE_FORMATS.flatMap(({ dataFrame }) => dataFrame.integerOptions ?? []));

/** A table keeps one set of options for reading and writing, so a write accepts these and ignores them. */
const READ_ONLY_OPTIONS = ["inferSchema", "multiLine", "mergeSchema", "onBadRecord", "maxRecordSize"];

/**
 * Checks the options of a read. `settings` are the format's own. `taken` names the options that the caller has taken out
 * for itself, so that the error for an unknown option lists them too.
 */
export function readSettingsOf(
  owner: string,
  format: string,
  given: TableOptions,
  taken: readonly string[] = [],
): { basePath: string | undefined; settings: object } {
  const { dataFrame } = formatNamed(format);
  // A table's options include `compression`, which only its writes use.
  const options = normalizeOptions(owner, given, [...dataFrame.readOptions, "basePath", "compression"], taken);
  const basePath = options.basePath === undefined ? undefined : checkText(`${owner}'s basePath`, options.basePath);
  return { basePath, settings: dataFrame.readSettings(owner, withBadRecordMode(owner, options)) };
}

/** Checks the options of a write. */
export function writeSettingsOf(
  owner: string,
  format: string,
  given: TableOptions,
  taken: readonly string[] = [],
): TableWriteSettings {
  const { dataFrame } = formatNamed(format);
  const options = normalizeOptions(
    owner,
    given,
    ["compression", ...dataFrame.writeOptions, ...READ_ONLY_OPTIONS],
    taken,
  );
  const isUncompressed = options.compression === "uncompressed" || options.compression === "null";
  return dataFrame.writeSettings(owner, isUncompressed ? { ...options, compression: "none" } : options);
}

function withBadRecordMode(owner: string, options: TableOptions): TableOptions {
  if (options.mode === undefined) return options;
  const mode = checkChoice(`${owner}'s mode`, options.mode, ["failfast", "dropmalformed"]);
  return { onBadRecord: mode === "failfast" ? "fail" : "skip", ...options };
}

/** Converts options to our names and types. If one is spelt in two ways, the last wins. An unknown option is an error. */
function normalizeOptions(
  owner: string,
  given: TableOptions,
  known: readonly string[],
  taken: readonly string[],
): TableOptions {
  checkOptions(owner, given, Object.keys(given ?? {}));
  const nameOf = (key: string): string => {
    const wanted = (ALIASES.get(key.toLowerCase()) ?? key).toLowerCase();
    return known.find((name) => name.toLowerCase() === wanted) ?? key;
  };
  const options = Object.fromEntries(
    Object.entries(given)
      .filter(([, value]) => value !== undefined)
      .map(([key, value]) => [nameOf(key), normalizeValue(owner, nameOf(key), value)]),
  );
  if ("validate" in options) {
    throw new MillraceError(
      `${owner} has no option "validate", since a DataFrame's rows stay inside SQL. Validate an RDD and convert it, ` +
        `as in sc.createDataFrame(sc.csvFile(path, { validate })).`,
    );
  }
  checkOptions(owner, options, [...new Set([...known, ...taken.filter((name) => !(name in options))])]);
  return options;
}

function normalizeValue(owner: string, name: string, value: unknown): unknown {
  if (BOOLEANS.has(name)) {
    const flag = typeof value === "string" && /^(true|false)$/i.test(value) ? value.toLowerCase() === "true" : value;
    return checkChoice(`${owner}'s ${name}`, flag, [true, false]);
  }
  if (name === "nullValue" && typeof value !== "string") {
    throw new MillraceError(`${owner}'s nullValue must be a string, but is ${show(value)}.`);
  }
  if (typeof value !== "string") return value;
  if (INTEGERS.has(name) && /^\d+$/.test(value)) return Number(value);
  if (name === "compression" || name === "mode") return value.toLowerCase();
  if ((name === "quote" || name === "comment") && (value === "" || value === "\0")) return false;
  // Spark's SQL writes a backslash as two.
  if (name === "escape" && value === "\\\\") return "\\";
  return name === "delimiter" && value === "\\t" ? "\t" : value;
}
