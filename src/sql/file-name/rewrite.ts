// Turns each `input_file_name()` of a query into a plain column. The table that it means gains that column, the subqueries
// in between pass it on, and each `*` leaves it out.
import { labelOf } from "../../plan/origin.js";
import { findColumn } from "../files/columns.js";
import type { Query } from "../query.js";
import type { Relation } from "../relation.js";
import { foldCase, type Schema } from "../schema.js";
import type { Namespace } from "../text/namespace.js";
import { type Source, sourceOf } from "../text/table-sources.js";
import { isToken, positionOf, type Token } from "../text/tokens.js";
import { FILE_CALL, FILE_COLUMN, formOf, isFileCallAt, unknownFileError } from "./column.js";
import { type Input, nameOf, Outline, type Select, startsQuery, type Subquery } from "./outline.js";

/** A word or a symbol, or else a quoted name. */
type Piece = string | { readonly name: string };

/** With `withFile`, the result gains the file as its last column, if its rows have one. */
export async function withFileColumns(
  query: Query,
  tokens: readonly Token[],
  namespace: Namespace,
  withFile: boolean,
): Promise<Token[]> {
  return new FileRewrite(query, tokens, namespace).run(withFile);
}

class FileRewrite {
  private readonly outline: Outline;
  private readonly isSpark: boolean;
  /** What replaces each token, and what follows the last. */
  private readonly slots: Token[][];
  /** The name of the column in each table and subquery that has it. */
  private readonly columns = new Map<Input | Subquery, string>();
  /** By the key of its source, so that a table is read once however often the query names it. */
  private readonly tables = new Map<
    string,
    { readonly sql: string; readonly hasFile: boolean; readonly schema: Schema }
  >();

  constructor(
    private readonly query: Query,
    private readonly tokens: readonly Token[],
    private readonly namespace: Namespace,
  ) {
    this.outline = new Outline(tokens);
    this.isSpark = query.engine.dialect === "spark";
    this.slots = [...tokens.map((token) => [token]), []];
  }

  async run(withFile: boolean): Promise<Token[]> {
    const { tokens, outline } = this;
    for (const select of outline.selects) {
      for (const at of select.own) if (isFileCallAt(tokens, at)) await this.replaceCall(select, at);
    }
    if (withFile && (await this.passesFile(outline.whole))) await this.passOn(outline.whole, FILE_COLUMN);
    for (const select of outline.selects) {
      this.hideFromStars(select);
      if (!this.isSpark) this.hideFromJson(select);
    }
    for (const table of outline.tables) this.redirect(table);
    return this.slots.flat();
  }

  private async replaceCall(select: Select, at: number): Promise<void> {
    let input: Input | undefined;
    for (let each: Select | undefined = select; each && !input; each = each.outer) input = await this.inputOf(each);
    if (!input) throw unknownFileError(`${labelOf(this.query.origin)}: ${FILE_CALL} at ${positionOf(this.tokens[at])}`);
    const [start, end] = select.list;
    const depth = (index: number): number =>
      Number(isToken(this.tokens[index], "(", "[", "{")) - Number(isToken(this.tokens[index], ")", "]", "}"));
    const isItem =
      (at === start || (at > start && at < end && isToken(this.tokens[at - 1], ","))) &&
      (at + 3 === end || isToken(this.tokens[at + 3], ",")) &&
      [...this.tokens.keys()].slice(start, at).reduce((sum, index) => sum + depth(index), 0) === 0;
    const pieces = [...(await this.referenceTo(input)), ...(isItem ? ["AS", { name: FILE_CALL }] : [])];
    this.slots.splice(at, 3, this.made(at, pieces), [], []);
  }

  /** The input that the call means: a stream's batch, or else the first that knows its files. */
  private async inputOf({ inputs }: Select): Promise<Input | undefined> {
    const batches = inputs.filter((input) => this.readsBatch(input));
    for (const input of batches.length > 0 ? batches : inputs) {
      if (await (input.subquery ? this.passesFile(input.subquery) : this.hasFile(input))) return input;
    }
    return undefined;
  }

  private readsBatch({ subquery, parts }: Input): boolean {
    if (!subquery) return parts.length === 1 && !!this.namespace.findView({ name: parts[0] })?.isBatch;
    return subquery.selects.some(({ inputs }) => inputs.some((input) => this.readsBatch(input)));
  }

  private async passesFile({ selects, keepsRows }: Subquery): Promise<boolean> {
    if (!keepsRows) return false;
    for (const select of selects) if (!select.keepsRows || !(await this.inputOf(select))) return false;
    return true;
  }

  private async hasFile(table: Input): Promise<boolean> {
    const { query, tables } = this;
    const { key, find } = this.sourceOf(table);
    if (!tables.has(key)) {
      const sql = await query.sqlOf(formOf(await find(), true));
      const schema = await query.describe(sql);
      tables.set(key, { sql, schema, hasFile: schema.at(-1)!.name === FILE_COLUMN });
    }
    return tables.get(key)!.hasFile;
  }

  private sourceOf({ parts, start }: Input): Source {
    return sourceOf(this.namespace, parts, this.tokens.slice(start, start + 2 * parts.length - 1));
  }

  private async referenceTo(input: Input): Promise<Piece[]> {
    const { subquery, parts, alias = parts[0] } = input;
    const owner = subquery ?? input;
    if (!this.columns.has(owner)) {
      this.columns.set(owner, `${FILE_COLUMN}_${this.columns.size}`);
      if (subquery) await this.passOn(subquery, this.columns.get(owner)!);
    }
    const column = { name: this.columns.get(owner)! };
    // A CTE may be joined with itself.
    return subquery && parts.length > 0 ? [{ name: alias }, ".", column] : [column];
  }

  /** The column comes last, since GROUP BY and ORDER BY may count the others. */
  private async passOn({ selects, namesEnd }: Subquery, name: string): Promise<void> {
    for (const select of selects) {
      const [start, end] = select.list;
      const item = [...(await this.referenceTo((await this.inputOf(select))!)), "AS", { name }];
      this.insert(end, start < end && isToken(this.tokens[end - 1], ",") ? item : [",", ...item]);
    }
    this.addToNames(namesEnd, name);
  }

  /** Spark wants a name for every column. */
  private addToNames(namesEnd: number | undefined, name: string): void {
    if (this.isSpark && namesEnd !== undefined) this.insert(namesEnd, [",", { name }]);
  }

  private hideFromStars({ inputs, own, list: [start, end] }: Select): void {
    const { tokens } = this;
    const columnOf = (input: Input): string => this.columns.get(input.subquery ?? input)!;
    const having = inputs.filter(columnOf);
    if (having.length === 0) return;
    for (const input of having) this.addToNames(input.namesEnd, columnOf(input));
    const keyword = this.isSpark ? "EXCEPT" : "EXCLUDE";
    const namesOf = (some: readonly Input[]): Piece[] =>
      [...new Set(some.map(columnOf))].flatMap((name, at) => (at > 0 ? [",", { name }] : { name }));
    if (start === end) this.insert(start, ["SELECT", "*", keyword, "(", ...namesOf(having), ")"]);

    for (const at of own.filter((each) => each === start || isStarAt(tokens, each))) {
      if (!isToken(tokens[at], "*")) continue;
      const qualifier = isToken(tokens[at - 1], ".") ? foldCase(nameOf(tokens[at - 2]) ?? "") : undefined;
      const aliasOf = (input: Input): string =>
        input.alias ?? (input.subquery ? (input.parts[0] ?? "") : this.sourceOf(input).alias);
      const names = namesOf(having.filter((input) => !qualifier || foldCase(aliasOf(input)) === qualifier));
      if (names.length === 0) continue;
      if (
        !isToken(tokens[at + 1], keyword) ||
        startsQuery(tokens, at + 2) ||
        isToken(tokens[at + 2], "ALL", "DISTINCT")
      ) {
        this.slots[at].push(...this.made(at, [keyword, "(", ...names, ")"]));
      } else if (isToken(tokens[at + 2], "(")) {
        this.insert(at + 3, [...names, ","]);
      } else {
        let last = at + 2;
        while (isToken(tokens[last + 1], ".")) last += 2;
        this.insert(at + 2, ["(", ...names, ","]);
        this.slots[last].push(...this.made(last, [")"]));
      }
    }
  }

  /** In DuckDB a table's name stands for its whole row, as in `to_json(batch)`. */
  private hideFromJson({ inputs, own }: Select): void {
    const { tokens } = this;
    for (const table of inputs.filter((input) => this.columns.has(input))) {
      const source = this.sourceOf(table);
      const name = table.alias ?? source.alias;
      if (findColumn(this.tables.get(source.key)!.schema, name)) continue;
      for (const at of own) {
        const isArgument = isToken(tokens[at - 2], "TO_JSON", "ROW_TO_JSON") && isToken(tokens[at + 1], ")");
        if (!isArgument || foldCase(nameOf(tokens[at]) ?? "") !== foldCase(name)) continue;
        const columns = [{ name }, ".", "*", "EXCLUDE", "(", { name: this.columns.get(table)! }, ")"];
        this.slots[at] = this.made(at, ["struct_pack", "(", "*", "COLUMNS", "(", ...columns, ")", ")"]);
      }
    }
  }

  private redirect(table: Input): void {
    const found = table.parts.length <= 2 && this.tables.get(this.sourceOf(table).key);
    if (!found) return;
    const name = this.columns.get(table);
    const items = found.hasFile ? `* EXCLUDE (${FILE_COLUMN})${name ? `, ${FILE_COLUMN} AS ${name}` : ""}` : "*";
    const instead: Relation = { toSql: async () => `SELECT ${items} FROM (${found.sql}\n)` };
    this.slots[table.start] = [{ ...this.tokens[table.start], instead }];
  }

  private insert(before: number, pieces: readonly Piece[]): void {
    this.slots[before].unshift(...this.made(before, pieces));
  }

  /** An error in these tokens points at the token at `near`. */
  private made(near: number, pieces: readonly Piece[]): Token[] {
    const { source, offset } = this.tokens[Math.min(near, this.tokens.length - 1)];
    return pieces.map((piece) =>
      typeof piece === "string"
        ? { kind: /\w/.test(piece) ? "word" : "symbol", text: piece, source, offset }
        : { kind: "name", name: piece.name, text: piece.name, source, offset },
    );
  }
}

/** Whether a `*` here would stand for columns, and not for a product or for the rows that `count` counts. */
function isStarAt(tokens: readonly Token[], at: number): boolean {
  if (isToken(tokens[at + 1], "COLUMNS") || (isToken(tokens[at - 2], "COUNT") && isToken(tokens[at - 1], "(")))
    return false;
  return isToken(tokens[at - 1], ",", "(", ".", "DISTINCT", "BY");
}
