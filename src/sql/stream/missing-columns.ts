// Adds, as nulls, the columns and nested fields that a query refers to but that no record has had yet.
import { distance } from "fastest-levenshtein";
import { nearName } from "../../support/options.js";
import { SqlError } from "../engine/errors.js";
import { findColumn } from "../files/columns.js";
import { type DataType, foldCase, type Schema } from "../schema.js";
import type { Accessors } from "./accessors.js";
import { VOID } from "./value-types.js";

export interface QueryProbe {
  /** Every word and string of the query, in lower case. */
  readonly words: ReadonlySet<string>;
  readonly accessors: Accessors;
  /** The names that the query uses as columns, of any table, in lower case. */
  readonly mentioned: ReadonlySet<string>;
  /** Whether the query reads a folder's column, and so may need none of the records' own. */
  readonly readsFiles?: boolean;
  /** Rejects if the query cannot run on a batch of these columns. */
  tryOn(columns: Schema): Promise<unknown>;
}

export interface CompletedSchema {
  /** The inferred columns, with the missing ones added. */
  readonly queried: Schema;
  /** The paths that were added, such as `request.error`. */
  readonly missing: readonly string[];
}

/** The names of fields, from a column inwards. `null` stands for the items of an array or the values of a map. */
type Path = readonly (string | null)[];

interface TypedPath {
  readonly path: Path;
  readonly type: DataType;
}

/**
 * A field to add to the struct or untyped null at `path`. Without a name, it turns the untyped null there into an
 * array.
 */
interface Addition {
  readonly path: Path;
  readonly name?: string;
}

const MISSING_COLUMN =
  /(?:^Referenced (?:column|table)|does not have a column named|^Column) "(.*?)"(?= not found| does not exist|\s*$)/m;
const MISSING_FIELD = /^Could not find key "(.*)" in struct/m;
/** DuckDB allows a field access on an untyped null, but gives these errors for a subscript or an UNNEST. */
const NOT_AN_ARRAY = /^Cannot extract field '|^UNNEST requires a single list/m;

const MAX_ARRAY_DEPTH = 4;
const MIN_TYPO_LENGTH = 5;

export const isBinderError = (error: unknown): error is SqlError =>
  error instanceof SqlError && error.kind === "Binder";

/**
 * Adds columns until the query binds. In the first batch a likely typo in the query throws instead, so that the stream
 * stops before anything is committed.
 */
export async function addMissingColumns(
  probe: QueryProbe,
  columns: Schema,
  isFirst: boolean,
): Promise<CompletedSchema> {
  const errorWith = (tried: readonly Addition[]): Promise<SqlError | undefined> =>
    probe.tryOn(withAdditions(columns, tried)).then(
      () => undefined,
      (error: unknown) => (isBinderError(error) ? error : Promise.reject(error)),
    );
  let additions: Addition[] = [];
  const causes = new Map<Addition, SqlError>();
  for (let error; (error = await errorWith(additions));) {
    const more = additionsFor(probe, withAdditions(columns, additions), error.detail);
    if (more.length === 0) throw error;
    for (const addition of more) causes.set(addition, error);
    additions.push(...more);
  }
  // DuckDB does not say which struct lacks a field, so it may have been added to several. Drop the needless additions.
  for (const addition of additions.filter(({ path }) => path.length > 0).reverse()) {
    const others = additions.filter((other) => other !== addition);
    if (!(await errorWith(others))) additions = others;
  }
  const typo = isFirst ? additions.find((addition) => isLikelyTypo(probe, columns, addition)) : undefined;
  if (typo) throw causes.get(typo);
  const missing = additions.flatMap(({ path, name }) => (name === undefined ? [] : pathText([...path, name])));
  return { queried: withAdditions(columns, additions), missing };
}

function additionsFor({ words, accessors }: QueryProbe, columns: Schema, detail: string): Addition[] {
  const column = MISSING_COLUMN.exec(detail)?.[1];
  if (column !== undefined) return findColumn(columns, column) ? [] : [{ path: [], name: column }];

  const typedPaths = columns.flatMap(({ name, type }) => typedPathsIn(type, [name]));
  const isNamed = ({ path }: TypedPath): boolean => words.has(foldCase(path.findLast((segment) => segment !== null)!));
  const name = MISSING_FIELD.exec(detail)?.[1];
  if (name !== undefined) {
    const lacking = typedPaths.filter(({ type }) => type.kind === "struct" && !findColumn(type.fields, name));
    return (lacking.some(isNamed) ? lacking.filter(isNamed) : lacking).map(({ path }) => ({ path, name }));
  }
  if (!NOT_AN_ARRAY.test(detail)) return [];
  const isDeepEnough = (path: Path): boolean => path.slice(-MAX_ARRAY_DEPTH).every((segment) => segment === null);
  const untyped = typedPaths.filter(
    (typedPath) => typedPath.type.kind === "void" && isNamed(typedPath) && !isDeepEnough(typedPath.path),
  );
  return untyped.flatMap(({ path }) => {
    const fields = accessors.get(foldCase(pathText(path.slice(path.findLastIndex((segment) => segment !== null)))));
    return fields ? [...fields].map((name) => ({ path, name })) : { path };
  });
}

function typedPathsIn(type: DataType, path: Path): TypedPath[] {
  const inner =
    type.kind === "struct"
      ? type.fields.flatMap((field) => typedPathsIn(field.type, [...path, field.name]))
      : type.kind === "array" || type.kind === "map"
        ? typedPathsIn(type.kind === "array" ? type.element : type.value, [...path, null])
        : [];
  return [{ path, type }, ...inner];
}

function withAdditions(columns: Schema, additions: readonly Addition[]): Schema {
  const row = additions.reduce<DataType>((type, { path, name }) => added(type, path, name), {
    kind: "struct",
    fields: columns,
  });
  return row.kind === "struct" ? row.fields : columns;
}

function added(type: DataType, path: Path, name: string | undefined): DataType {
  const [segment, ...rest] = path;
  if (path.length === 0) {
    if (name === undefined) return { kind: "array", element: type };
    const fields = type.kind === "struct" ? type.fields : [];
    const canTake = type.kind === "void" || (type.kind === "struct" && !findColumn(fields, name));
    return canTake ? { kind: "struct", fields: [...fields, { name, type: VOID }] } : type;
  }
  if (type.kind === "array") return { ...type, element: added(type.element, rest, name) };
  if (type.kind === "map") return { ...type, value: added(type.value, rest, name) };
  if (type.kind !== "struct") return type;
  const fields = type.fields.map((field) =>
    field.name === segment ? { ...field, type: added(field.type, rest, name) } : field,
  );
  return { ...type, fields };
}

const pathText = (path: Path): string =>
  path
    .map((segment) => (segment === null ? "[]" : `.${segment}`))
    .join("")
    .slice(1);

function isLikelyTypo(
  { words, mentioned, readsFiles }: QueryProbe,
  columns: Schema,
  { path, name }: Addition,
): boolean {
  if (name === undefined) return false;
  const { type } = typedPathsIn({ kind: "struct", fields: columns }, []).find(
    (typedPath) => pathText(typedPath.path) === pathText(path),
  ) ?? { type: VOID };
  const siblings = type.kind === "struct" ? type.fields.map((field) => field.name) : [];
  const unused = siblings.filter((each) => !(path.length === 0 ? mentioned : words).has(foldCase(each)));
  if (path.length > 0) return unused.some((each) => isTypoOf(foldCase(name), foldCase(each)));
  return (unused.length === siblings.length && !readsFiles) || nearName(name, unused) !== undefined;
}

/**
 * Different nested fields often have similar names, such as `id` and `ip` or `line1` and `line2`, so only clear typos
 * count.
 */
export function isTypoOf(name: string, known: string): boolean {
  const lettersOf = (text: string): string => [...text.replace(/\d/g, "")].sort().join("");
  const isReordered = lettersOf(name) === lettersOf(known);
  if (name.length < MIN_TYPO_LENGTH || (isReordered && /\d/.test(name + known))) return false;
  return distance(name, known) === (isReordered ? 2 : 1);
}
