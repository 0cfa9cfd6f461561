// A file's column can have more than one reasonable type: an empty one may be text or numbers, and 31/12/2024 is both
// text and a date. A statement that cannot run with the usual type is tried with the others.
import { escapeForRegExp } from "../formats/notation/numbers.js";
import { SqlError } from "./engine/errors.js";
import { quoteLiteral } from "./quote.js";

/** Another type for one column. */
export interface Alternative {
  readonly column: string;
  /** Strings that the usual type cannot be compared with, such as the 'NA' that it reads as null. */
  readonly literals: readonly string[];
  /** It is also tried first for a statement that orders by the column. */
  readonly mendsOrder: boolean;
  /** The usual type reads some values as null, which that type would reject if a schema declared it. */
  readonly keepsPlaceholders: boolean;
  /** Changes what the SELECT of the column's files returns, for the rest of the action. */
  use(isUsed: boolean): Promise<void>;
}

const MAX_TRIES = 200;
const NOT_ABOUT_TYPES = /not found|does not exist|does not have a column|GROUP BY/;

/** The subsets of the items in which no two have the same key, from the smallest up, and not too many. */
export function* choicesOf<Item>(items: readonly Item[], keyOf: (item: Item) => string): Generator<Item[], void> {
  // Queries often treat all their columns alike, as in sum(a), sum(b), …, and that subset would come last.
  const firsts = items.filter((item, at) => items.findIndex((other) => keyOf(other) === keyOf(item)) === at);
  let tries = 0;
  for (let level: Item[][] = [[]]; level.length > 0 && tries < MAX_TRIES;) {
    level = level
      .flatMap((chosen) =>
        items
          .slice(items.indexOf(chosen.at(-1)!) + 1)
          .filter((item) => !chosen.some((other) => keyOf(other) === keyOf(item)))
          .map((item) => [...chosen, item]),
      )
      .slice(0, MAX_TRIES - tries);
    tries += level.length;
    yield* level;
  }
  if (tries >= MAX_TRIES) yield firsts;
}

const patternOf = (column: string): string => String.raw`(?:[\w"]+\.)?["\x60]?${escapeForRegExp(column)}["\x60]?`;

/** Whether the SQL seems to compare the bare column with a string or a parameter, as in `x <> 'NA'` or `nullif(x, 'NA')`. */
const comparesWithText = (sql: string, column: string): boolean =>
  new RegExp(String.raw`(?<![\w"])${patternOf(column)}\s*(?:[=!<>]+|,|(?:not\s+)?in\s*\(|when)\s*['"?:$]`, "i").test(
    sql,
  );

const computesWith = (sql: string, column: string): boolean =>
  ordersBy(sql, column) ||
  new RegExp(String.raw`\b(?:sum|avg|round|year|month|day)\(\s*${patternOf(column)}\s*[,)]`, "i").test(sql);

/** Whether the SQL seems to sort the bare column, or to take its minimum, its maximum or a range of it. */
export function ordersBy(sql: string, column: string): boolean {
  const name = patternOf(column);
  const uses = [
    String.raw`\b(?:min|max|median)\(\s*${name}\s*\)`,
    String.raw`\border\s+by\s+(?:[^()]*,\s*)?${name}(?![\w(:])`,
    String.raw`(?<![\w"])${name}\s*(?:<(?!>)|>|between\b)`,
  ];
  return new RegExp(uses.join("|"), "i").test(sql);
}

/** The alternatives of one action. */
export class Alternatives {
  private unused: Alternative[] = [];
  private readonly watchers: ((sql: string) => Promise<void>)[] = [];
  private readonly boundTexts = new Set<unknown>();

  /**
   * Shows each later statement to a function before it runs, so that it can warn of a type that does not suit it.
   *
   * @internal
   */
  watch(watcher: (sql: string) => Promise<void>): void {
    this.watchers.push(watcher);
  }

  add(alternative: Alternative): void {
    this.unused.push(alternative);
  }

  /** Chooses the types that a table can declare, and still read the same files. */
  async useDeclarableTypes(): Promise<void> {
    for (const alternative of this.unused.filter(({ keepsPlaceholders }) => keepsPlaceholders))
      await alternative.use(true);
  }

  /**
   * Chooses the types by the user's text, and keeps them. The Spark dialect needs that, since it translates for one set
   * of types.
   *
   * @internal
   */
  async fixFor(text: string): Promise<void> {
    const isCompared = (literal: string): boolean =>
      /[=>]\s*[?:$]/.test(text) || [`'${literal}'`, `"${literal}"`].some((quoted) => text.includes(quoted));
    const compares = ({ column, literals }: Alternative): boolean =>
      comparesWithText(text, column) && literals.some(isCompared);
    for (const alternative of this.namedIn(text)) {
      if (compares(alternative) || (alternative.mendsOrder && computesWith(text, alternative.column)))
        await alternative.use(true);
    }
    this.unused = [];
  }

  noteBound(value: unknown): void {
    if (typeof value === "string") this.boundTexts.add(value);
  }

  /** Whether the statement may fail on a literal, which DuckDB converts only when it runs. */
  mayFailLate(sql: string): boolean {
    const isUsed = (text: string): boolean => this.boundTexts.has(text) || sql.includes(quoteLiteral(text));
    return this.namedIn(sql).some(({ literals }) => literals.some(isUsed));
  }

  /** Runs a statement with as few alternatives as will do. If none does, it throws the error of the usual types. */
  async run<Result>(sql: string, run: () => Promise<Result>): Promise<Result> {
    if (this.watchers.length > 0) await this.show(sql);
    const named = this.namedIn(sql);
    if (named.length === 0) return run();
    const ordered = named.filter(({ column, mendsOrder }) => mendsOrder && ordersBy(sql, column));
    const first = await this.attempt(ordered, run);
    if ("result" in first) return first.result;
    const usual = ordered.length > 0 ? await this.attempt([], run) : first;
    if ("result" in usual) return usual.result;
    for (const chosen of this.isCurable(sql, usual.error) ? choicesOf(named, ({ column }) => column) : []) {
      const outcome = await this.attempt([...new Set([...ordered, ...chosen])], run);
      const retried = "error" in outcome && ordered.length > 0 ? await this.attempt(chosen, run) : outcome;
      if ("result" in retried) return retried.result;
    }
    throw usual.error;
  }

  /** The watchers are set aside meanwhile, so that they are not shown their own statements. */
  private async show(sql: string): Promise<void> {
    const watchers = this.watchers.splice(0);
    try {
      for (const watcher of watchers) await watcher(sql);
    } finally {
      this.watchers.push(...watchers);
    }
  }

  /** The alternatives stay in use if the statement succeeds. An error that is not about types is thrown. */
  private async attempt<Result>(
    chosen: readonly Alternative[],
    run: () => Promise<Result>,
  ): Promise<{ result: Result } | { error: SqlError }> {
    for (const alternative of chosen) await alternative.use(true);
    try {
      const result = await run();
      this.unused = this.unused.filter((alternative) => !chosen.includes(alternative));
      return { result };
    } catch (error) {
      if (!(error instanceof SqlError) || (error.kind !== "Binder" && error.kind !== "Conversion")) throw error;
      for (const alternative of chosen) await alternative.use(false);
      return { error };
    }
  }

  private isCurable(sql: string, error: SqlError): boolean {
    if (error.kind === "Binder") return !NOT_ABOUT_TYPES.test(error.detail);
    const isQuoted = (text: string): boolean =>
      [`'${text}'`, `"${text}"`].some((quoted) => error.detail.includes(quoted));
    return error.kind === "Conversion" && this.namedIn(sql).some(({ literals }) => literals.some(isQuoted));
  }

  private namedIn(sql: string): Alternative[] {
    if (this.unused.length === 0) return [];
    const text = sql.toLowerCase();
    return this.unused.filter(({ column }) => text.includes(column.toLowerCase().replaceAll('"', '""')));
  }
}
