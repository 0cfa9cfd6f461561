import { FILE_CALL, unknownFileError } from "../file-name/column.js";
import { isTimestamp } from "../values.js";
import { labelOf, type Origin } from "../../plan/origin.js";
import { MillraceError } from "../../support/errors.js";
import { nearName } from "../../support/options.js";
import { show } from "../../support/show.js";
import { unlessSqlError } from "../engine/errors.js";
import type { Query } from "../query.js";
import { quoteIdentifier, quoteLiteral } from "../quote.js";
import type { DataType } from "../schema.js";
import { hasOffset, inUtc } from "../text/timestamp-offsets.js";
import {
  fileOutputs,
  listOfNames,
  passThrough,
  sameName,
  subquery,
  visibleColumns,
  type SqlFrame,
  type FrameColumn,
  type SelectItem,
} from "./frame.js";

/** An expression that has been resolved to SQL for one action. */
export interface ResolvedExpression {
  readonly sql: string;
  /** What Spark would call the column. */
  readonly name: string;
  /** Set if the expression is a plain column reference. */
  readonly column?: FrameColumn | undefined;
  /** The columns that the expression expands to, if it is a `*`. */
  readonly expansion?: readonly SelectItem[] | undefined;
  /** Such as `DESC NULLS FIRST`. */
  readonly order?: string | undefined;
  /** @internal Set if the expression is a literal. */
  readonly literal?: { readonly value: unknown } | undefined;
}

export type Expression = (resolver: NameResolver) => ResolvedExpression | Promise<ResolvedExpression>;

const fileReaders = new WeakSet<Expression>();

/** Whether an expression calls `input_file_name()`. That must be known before the files are read. */
export const readsFile = (expression: Expression): boolean => fileReaders.has(expression);

export const readingFile = (expression: Expression): Expression => (fileReaders.add(expression), expression);

/** Resolves column names for one operation on one frame, by Spark's rules. */
export class NameResolver {
  /** Set once an expression that may be an aggregate has been resolved. */
  mayAggregate = false;
  private idsMade = 0;

  constructor(
    readonly query: Query,
    readonly frame: SqlFrame,
    private readonly origin: Origin,
    private readonly idPrefix: string,
    /** Whether a later step reads the file's column. */
    readonly keepsFile = false,
  ) {}

  /**
   * Resolves a column's exact name, or else a dotted name: an optional DataFrame alias, a column, and struct fields.
   */
  resolve(text: string): ResolvedExpression {
    if (this.find([text])) return this.termOf([text])!;
    const parts = (text.match(/`(?:[^`]|``)*`|[^.]+/g) ?? []).map((part) =>
      /^`.*`$/s.test(part) ? part.slice(1, -1).replaceAll("``", "`") : part,
    );
    const term = this.termOf(parts);
    if (term) return term;
    const known = visibleColumns(this.frame).map(({ name }) => name);
    const near = nearName(text, known);
    const listed = listOfNames(known);
    throw this.error(
      `There is no column ${show(text)}. ${near ? `Did you mean ${show(near)}?` : `There are ${listed}.`}`,
    );
  }

  termOf(parts: readonly string[]): ResolvedExpression | undefined {
    const found = parts.length > 0 ? this.find(parts) : undefined;
    if (!found) return undefined;
    const { column, fields } = found;
    const sql = quoteIdentifier(column.sqlName) + fields.map((field) => `[${quoteLiteral(field)}]`).join("");
    return { sql, name: parts.at(-1)!, column: fields.length === 0 ? column : undefined };
  }

  fileName(): ResolvedExpression {
    const [column] = fileOutputs(this.frame);
    if (!column) throw unknownFileError(`${labelOf(this.origin)}: ${FILE_CALL}`);
    return { sql: column.sql, name: FILE_CALL };
  }

  /** `*`, `alias.*` or `struct.*`. */
  async star(prefix: string | undefined): Promise<ResolvedExpression> {
    const columns = visibleColumns(this.frame).filter(({ qualifier }) => !prefix || sameName(qualifier ?? "", prefix));
    if (columns.length > 0) return { sql: "*", name: "*", expansion: columns.map(passThrough) };
    const { sql } = this.resolve(prefix!);
    const type = await this.typeOf(sql);
    if (type.kind !== "struct") throw this.error(`${show(prefix)} is not a struct, so it has no fields for * to give.`);
    const expansion = type.fields.map(({ name }) => this.outputOf({ name, sql: `${sql}[${quoteLiteral(name)}]` }));
    return { sql: "*", name: "*", expansion };
  }

  /** Finds the column of this frame that has the same id as `original`, a column of an earlier frame. */
  follow(original: FrameColumn): ResolvedExpression {
    const column = this.only(original.name, ({ id }) => id === original.id);
    if (column) return { sql: quoteIdentifier(column.sqlName), name: column.name, column };
    throw this.error(`The column ${show(original.name)} is of another DataFrame, or has been replaced. Use col(name).`);
  }

  async typeOf(sql: string): Promise<DataType> {
    return (await this.query.describe(`SELECT ${sql} AS typed FROM ${subquery(this.frame)}`))[0].type;
  }

  /** @internal Beside a timestamp, DuckDB would read a literal as one, and drop its offset. */
  async withOffsetsApplied(operands: ResolvedExpression[]): Promise<ResolvedExpression[]> {
    const isZoned = ({ literal }: ResolvedExpression): boolean => hasOffset(literal?.value);
    if (!operands.some(isZoned)) return operands;
    const types = await Promise.all(operands.filter((operand) => !isZoned(operand)).map(({ sql }) => this.typeOf(sql)));
    if (types.every(({ kind }) => kind !== "timestamp")) return operands;
    return operands.map((operand) => (isZoned(operand) ? { ...operand, sql: inUtc(operand.sql) } : operand));
  }

  /** @internal DuckDB refuses to order text against a timestamp, but tests them for equality without the text's offset. */
  async forEquality<Operand extends Pick<ResolvedExpression, "sql" | "literal">>(
    operands: Operand[],
  ): Promise<Operand[]> {
    if (operands.filter(({ literal }) => !literal || isTimestamp(literal.value)).length < 2) return operands;
    // An operand that mixes an aggregate with a group's key cannot be bound alone.
    const kinds = await Promise.all(
      operands.map(async ({ sql, literal }) =>
        literal ? isTimestamp(literal.value) && "timestamp" : (await unlessSqlError(this.typeOf(sql)))?.kind,
      ),
    );
    if (!kinds.includes("timestamp")) return operands;
    return operands.map((operand, at) => (kinds[at] === "string" ? { ...operand, sql: inUtc(operand.sql) } : operand));
  }

  /** Resolves the expressions sequentially, so that new columns get the same ids in each action. */
  async outputsOf(expressions: readonly Expression[]): Promise<SelectItem[]> {
    const outputs: SelectItem[] = [];
    for (const expression of expressions) {
      const term = await expression(this);
      outputs.push(...(term.expansion ?? [this.outputOf(term)]));
    }
    return outputs;
  }

  outputOf({ sql, name, column }: ResolvedExpression): SelectItem {
    return { sql, name, id: column?.id ?? this.idPrefix + this.idsMade++, qualifier: column?.qualifier };
  }

  /** A resolver for another frame in the same operation. */
  within(frame: SqlFrame): NameResolver {
    return new NameResolver(this.query, frame, this.origin, this.idPrefix);
  }

  error(detail: string): MillraceError {
    return new MillraceError(`${labelOf(this.origin)}: ${detail}`);
  }

  private find([first, ...rest]: readonly string[]): { column: FrameColumn; fields: string[] } | undefined {
    const isQualified = ({ name, qualifier }: FrameColumn): boolean =>
      qualifier !== undefined && sameName(qualifier, first) && sameName(name, rest[0]);
    const qualified = rest.length > 0 ? this.only(`${first}.${rest[0]}`, isQualified) : undefined;
    if (qualified) return { column: qualified, fields: rest.slice(1) };
    const column = this.only(first, ({ name }) => sameName(name, first));
    return column && { column, fields: rest };
  }

  private only(name: string, matches: (column: FrameColumn) => boolean): FrameColumn | undefined {
    const all = this.frame.columns.filter(matches);
    const visible = all.filter(({ isHidden }) => !isHidden);
    const found = visible.length > 0 ? visible : all;
    if (found.length <= 1) return found[0];
    throw this.error(
      `The name ${show(name)} fits ${found.length} columns. Name the sides of the join with as("a") and as("b"), ` +
        `and say which, as in col(${show(`a.${found[0].name}`)}).`,
    );
  }
}
