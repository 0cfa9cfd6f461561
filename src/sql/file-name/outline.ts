// Finds a query's SELECTs, and the tables that each reads, in the tokens of either dialect. The syntax has been checked.
import { foldCase } from "../schema.js";
import { closingBracket, isToken, type Token, unquote } from "../text/tokens.js";

/** One SELECT, or several that a set operation joins. */
export interface Subquery {
  readonly selects: Select[];
  /** Whether each of its rows is one row of a SELECT, as after UNION ALL. */
  keepsRows: boolean;
  /** The bracket that ends a CTE's list of column names. */
  namesEnd?: number | undefined;
}

/** A table, a view, a file, a CTE or a subquery, after FROM or JOIN. */
export interface Input {
  readonly start: number;
  /** The parts of its name. A subquery has none. */
  readonly parts: readonly string[];
  readonly subquery: Subquery | undefined;
  readonly alias: string | undefined;
  /** The bracket that ends the alias's list of column names. */
  readonly namesEnd: number | undefined;
}

export interface Select {
  /** The SELECT in whose expression this one is, and whose columns it can see. */
  readonly outer: Select | undefined;
  /** The indexes of its tokens, without those of its subqueries. */
  readonly own: number[];
  /** Those whose columns it can select, which the right side of a semi or an anti join is not. */
  readonly inputs: Input[];
  /** Where its items start and end. With no SELECT before or after FROM, both are at FROM. */
  list: [start: number, end: number];
  /** It has no DISTINCT, GROUP BY or common aggregate. With another aggregate, the query fails to bind. */
  keepsRows: boolean;
}

type Ctes = ReadonlyMap<string, Subquery>;

const CLAUSES = "SELECT WHERE GROUP HAVING QUALIFY WINDOW ORDER LIMIT OFFSET FETCH".split(" ");
const AFTER_INPUT = [
  ...CLAUSES,
  ..."JOIN INNER LEFT RIGHT FULL CROSS NATURAL SEMI ANTI ASOF POSITIONAL ON USING LATERAL TABLESAMPLE".split(" "),
  ..."PIVOT UNPIVOT UNION INTERSECT EXCEPT MINUS".split(" "),
];

export function nameOf(token: Token | undefined): string | undefined {
  if (token?.kind === "name") return token.name;
  return token?.kind === "word" ? token.text : undefined;
}

export function startsQuery(tokens: readonly Token[], start: number): boolean {
  let at = start;
  while (isToken(tokens[at], "(")) at++;
  return isToken(tokens[at], "SELECT", "WITH", "FROM", "VALUES", "TABLE");
}

export class Outline {
  readonly selects: Select[] = [];
  /** Every input that is no subquery or CTE. */
  readonly tables: Input[] = [];
  readonly whole: Subquery;

  constructor(private readonly tokens: readonly Token[]) {
    this.whole = this.query(0, tokens.length, new Map(), undefined);
  }

  private is(at: number, ...texts: string[]): boolean {
    return isToken(this.tokens[at], ...texts) && !isToken(this.tokens[at - 1], ".");
  }

  /** The index after a token, or after the brackets that it opens. */
  private after(at: number): number {
    return closingBracket(this.tokens, at) + 1;
  }

  private query(start: number, end: number, visible: Ctes, outer: Select | undefined): Subquery {
    const ctes = new Map(visible);
    let at = start;
    if (this.is(at, "WITH")) {
      const isRecursive = this.is(at + 1, "RECURSIVE");
      at += Number(isRecursive);
      do {
        const name = foldCase(nameOf(this.tokens[++at]) ?? "");
        const namesEnd = this.is(at + 1, "(") ? this.after(at + 1) - 1 : undefined;
        while (at < end && !(this.is(at, "(") && this.is(at - 1, "AS", "MATERIALIZED"))) at++;
        if (isRecursive) ctes.set(name, { selects: [], keepsRows: false });
        ctes.set(name, { ...this.query(at + 1, this.after(at) - 1, ctes, outer), namesEnd });
        at = this.after(at);
      } while (this.is(at, ","));
    }
    const whole: Subquery = { selects: [], keepsRows: true };
    for (let sideStart = at; sideStart < end; at = at < end ? this.after(at) : end) {
      if (at < end && !this.isSetOperator(at)) continue;
      const sideEnd = Math.min(at, end);
      const isBracketed = this.is(sideStart, "(") && startsQuery(this.tokens, sideStart);
      const side = isBracketed ? this.query(sideStart + 1, this.after(sideStart) - 1, ctes, outer) : undefined;
      const rest = this.select(side ? this.after(sideStart) : sideStart, sideEnd, ctes, outer);
      whole.selects.push(...(side?.selects ?? [rest]));
      whole.keepsRows &&= (side?.keepsRows ?? true) && (at >= end || (this.is(at, "UNION") && this.is(at + 1, "ALL")));
      for (sideStart = at + 1; this.is(sideStart, "ALL", "DISTINCT", "BY", "NAME");) sideStart++;
    }
    return whole;
  }

  private isSetOperator(at: number): boolean {
    if (!this.is(at, "UNION", "INTERSECT", "EXCEPT", "MINUS")) return false;
    return this.is(at + 1, "ALL", "DISTINCT", "BY") || startsQuery(this.tokens, at + 1);
  }

  private select(start: number, end: number, ctes: Ctes, outer: Select | undefined): Select {
    const select: Select = { outer, own: [], inputs: [], list: [start, start], keepsRows: true };
    this.selects.push(select);
    const top: number[] = [];
    for (let at = start; at < end; at = this.after(at)) top.push(at);
    const from = top.find((at) => this.is(at, "FROM") && !this.is(at - 1, "DISTINCT")) ?? end;
    const clauseAfter = (first: number): number => top.find((at) => at > first && this.is(at, ...CLAUSES)) ?? end;
    const keyword = top.find((at) => this.is(at, "SELECT"));
    if (keyword !== undefined) {
      let first = keyword + 1 + Number(this.is(keyword + 1, "ALL", "DISTINCT"));
      if (this.is(first, "ON")) first = this.after(first + 1);
      select.list = [first, keyword < from ? from : clauseAfter(keyword)];
      select.keepsRows = !this.is(keyword + 1, "DISTINCT") || this.is(keyword + 2, "ON");
    }
    select.keepsRows &&= !top.some((at) => at > from && this.is(at, "GROUP", "HAVING"));

    const subqueries = new Set<number>();
    this.readInputs(select, from + 1, clauseAfter(from), ctes, subqueries);
    for (let at = start; at < end; at++) {
      if (!this.is(at, "(") || !startsQuery(this.tokens, at) || this.is(at + 1, "(")) {
        if (!subqueries.has(at)) select.own.push(at);
        continue;
      }
      if (!subqueries.has(at)) this.query(at + 1, this.after(at) - 1, ctes, select);
      at = this.after(at) - 1;
    }
    select.keepsRows &&= !select.own.some((at) => this.isAggregate(at));
    return select;
  }

  private isAggregate(at: number): boolean {
    if (!this.is(at, "COUNT", "SUM", "MIN", "MAX", "AVG") || !this.is(at + 1, "(")) return false;
    const next = this.after(at + 1);
    return !this.is(this.is(next, "FILTER") ? this.after(next + 1) : next, "OVER");
  }

  private readInputs(select: Select, start: number, end: number, ctes: Ctes, subqueries: Set<number>): void {
    let isInViews = false;
    for (let at = start; at < end; at = this.after(at)) {
      // The commas of LATERAL VIEW separate its columns.
      isInViews ||= this.is(at, "LATERAL") && this.is(at + 1, "VIEW");
      if (at > start && !this.is(at - 1, "JOIN") && (isInViews || !this.is(at - 1, ","))) continue;
      const isLateral = this.is(at, "LATERAL");
      const first = at + Number(isLateral);
      let input: Input | undefined;
      if (!this.is(first, "(")) {
        input = this.named(first, ctes);
      } else if (startsQuery(this.tokens, first)) {
        const subquery = this.query(first + 1, this.after(first) - 1, ctes, isLateral ? select : select.outer);
        for (let inner = first; inner < this.after(first); inner++) subqueries.add(inner);
        input = { start: first, parts: [], subquery, ...this.aliasAt(this.after(first)) };
      } else {
        this.readInputs(select, first + 1, this.after(first) - 1, ctes, subqueries);
      }
      if (input && !(this.is(at - 1, "JOIN") && this.is(at - 2, "SEMI", "ANTI"))) select.inputs.push(input);
    }
  }

  /** `undefined` for a table function. */
  private named(start: number, ctes: Ctes): Input | undefined {
    const { tokens } = this;
    const isPath = tokens[start].kind === "string";
    const parts = [isPath ? unquote(tokens[start].text) : (nameOf(tokens[start]) ?? `parameter ${start}`)];
    let end = start + 1;
    for (; isToken(tokens[end], ".") && nameOf(tokens[end + 1]) !== undefined; end += 2)
      parts.push(nameOf(tokens[end + 1])!);
    if (this.is(end, "(") || this.is(start, "VALUES")) return undefined;
    const subquery = parts.length === 1 && !isPath ? ctes.get(foldCase(parts[0])) : undefined;
    const input = { start, parts, subquery, ...this.aliasAt(end) };
    if (!subquery) this.tables.push(input);
    return input;
  }

  private aliasAt(start: number): Pick<Input, "alias" | "namesEnd"> {
    const at = start + Number(this.is(start, "AS"));
    const alias = at === start && this.is(at, ...AFTER_INPUT) ? undefined : nameOf(this.tokens[at]);
    return { alias, namesEnd: alias !== undefined && this.is(at + 1, "(") ? this.after(at + 1) - 1 : undefined };
  }
}
