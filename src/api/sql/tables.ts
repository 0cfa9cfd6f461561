import { originOf } from "../../plan/origin.js";
import type { Relation } from "../../sql/relation.js";
import { parseTableName } from "../../sql/text/cursor.js";
import { checkViewName } from "../../sql/text/namespace.js";
import { type SqlParameters, TableParameter } from "../../sql/text/parameters.js";
import { relationOfQuery, statementsOf, submit } from "../../sql/text/submit.js";
import type { Row } from "../../sql/values.js";
import { MillraceError } from "../../support/errors.js";
import { checkText } from "../../support/options.js";
import { show } from "../../support/show.js";
import type { Context } from "../context.js";
import { SqlContext } from "./context.js";
import { DataFrame } from "./dataframe.js";
import { SqlResult } from "./sql-result.js";

/** The methods of a Context that take SQL, or a table's name. */
export abstract class Tables extends SqlContext {
  /**
   * Runs SQL. A query is lazy. A command, such as CREATE or INSERT, starts at once, after earlier commands, and can be
   * awaited. Parameters are bound, and never become SQL text: an array fills `?` or `$1`, and an object fills `:name`
   * or `$name`.
   *
   * @example
   * ```ts
   * await sc.sql("SELECT upper(?) AS word", ["mill"]).collect(); // => [{ word: "MILL" }]
   * ```
   */
  sql<T = Row>(this: Context, text: string, parameters?: readonly unknown[] | object): SqlResult<T>;
  /**
   * The same, as a tagged template. Each interpolated value is a bound parameter.
   *
   * @example
   * ```ts
   * const word = "it's";
   * await sc.sql`SELECT ${word} AS word`.collect(); // => [{ word: "it's" }]
   * ```
   */
  sql<T = Row>(this: Context, template: TemplateStringsArray, ...values: unknown[]): SqlResult<T>;
  /** The same, when it is taken off its Context, as in `const { sql } = sc`. */
  sql<T = Row>(this: void, text: string, parameters?: readonly unknown[] | object): SqlResult<T>;
  /** The same, as a tagged template. */
  sql<T = Row>(this: void, template: TemplateStringsArray, ...values: unknown[]): SqlResult<T>;
  sql(this: Context | void, text: string | TemplateStringsArray, ...rest: unknown[]): SqlResult<unknown> {
    const isTemplate = Array.isArray(text) && "raw" in text;
    if (!isTemplate && rest.length > 1) {
      throw new MillraceError('sql takes its values in one array or object, as in sql("SELECT ?, ?", [1, 2]).');
    }
    const source = isTemplate ? textOfTemplate(text) : checkText("The SQL", text);
    // The Context binds its methods.
    const context = this as Context;
    const parameters = checkParameters(context, isTemplate ? rest : rest[0]);
    return new SqlResult(context, submit(context.sqlSession, originOf("sql"), source, parameters));
  }

  /** A DataFrame of a temporary view, or of a table in the catalog, named as `"kjv"` or `"work.kjv"`. */
  table<T = Row>(this: Context, name: string): DataFrame<T> {
    const table = parseTableName(name);
    return this.dataFrameOf(this.sqlSession.relation((namespace) => namespace.relation(table)));
  }

  /** Removes a temporary view, if it exists. DataFrames that were created from it earlier still work. */
  dropTempView(this: Context, name: string): void {
    this.sqlSession.setView(checkViewName(name), undefined);
  }

  /** @internal The relation of one query, in which `views` shadow the Context's own. Throws if given a command. */
  sqlRelation(this: Context, text: string, parameters: unknown, views: ReadonlyMap<string, Relation>): Relation {
    const statements = statementsOf(
      checkText("The SQL", text),
      this.sqlEngine.dialect,
      checkParameters(this, parameters),
    );
    return relationOfQuery(this.sqlSession, statements, views);
  }
}

function textOfTemplate(template: readonly (string | undefined)[]): string {
  if (template.includes(undefined)) {
    throw new MillraceError("The SQL template has an escape that JavaScript does not know. Double the backslash.");
  }
  return template.map((text, index) => (index === 0 ? text : ` $${index} ${text}`)).join("");
}

export function checkParameters(context: Context, parameters: unknown = []): SqlParameters {
  function checkValue(value: unknown): unknown {
    if (!(value instanceof DataFrame)) return value;
    if (value.context === context) return new TableParameter(value.relation);
    throw new MillraceError("The DataFrame given to sql belongs to another Context. Make both with one.");
  }
  if (Array.isArray(parameters)) return Array.from(parameters, checkValue);
  if (Object.prototype.toString.call(parameters) !== "[object Object]" || parameters instanceof DataFrame) {
    throw new MillraceError(`sql takes its values in an array or an object, but got ${show(parameters)}.`);
  }
  return Object.fromEntries(Object.entries(parameters as object).map(([name, value]) => [name, checkValue(value)]));
}
