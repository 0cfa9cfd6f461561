import type { Scope } from "../../plan/scope.js";
import type { SqlEngine } from "../engine/sql-engine.js";
import { FILE_COLUMN, formOf } from "../file-name/column.js";
import { Materialized } from "../materialized.js";
import type { Query } from "../query.js";
import type { Relation } from "../relation.js";
import { subquery, withOnlyFileHidden, withoutHidden, type SqlFrame } from "./frame.js";

type Hints = Pick<Relation, "partitionCount" | "scope">;

interface CachedFrame extends SqlFrame {
  readonly engine: SqlEngine;
  readonly table: string;
}

let plansMade = 0;

/** The relation of one DataFrame. */
export class DataFramePlan implements Relation {
  readonly partitionCount: number | undefined;
  readonly scope: Scope | undefined;
  readonly withFile: Relation = { toSql: (query) => this.sqlOf(query, true) };
  /** The actions that have built the frame with its file. It also serves them where they need none. */
  private readonly framesWithFile = new WeakMap<Query, Promise<SqlFrame>>();
  private readonly id = plansMade++;
  private cached: Materialized<CachedFrame> | undefined;

  /** `build` must start the ids of new columns with `idPrefix`, and with `withFile` keep the file's column if it can. */
  constructor(
    private readonly build: (query: Query, idPrefix: string, withFile: boolean) => Promise<SqlFrame>,
    hints: Hints,
    /** Set if the plan only wraps this relation. Using its SQL directly saves the query that finds its columns. */
    private readonly wrapped?: Relation,
  ) {
    this.partitionCount = hints.partitionCount;
    this.scope = hints.scope;
  }

  static over(relation: Relation): DataFramePlan {
    if (relation instanceof DataFramePlan) return relation;
    return new DataFramePlan(
      async (query, idPrefix, withFile) => {
        const sql = await query.sqlOf(formOf(relation, withFile));
        const schema = await query.describe(sql);
        const columns = schema.map(({ name }, index) => ({
          name,
          sqlName: name,
          id: idPrefix + index,
          isHidden: name === FILE_COLUMN,
        }));
        return { sql, columns };
      },
      relation,
      relation,
    );
  }

  get isCached(): boolean {
    return this.cached !== undefined;
  }

  toSql(query: Query): Promise<string> {
    return this.sqlOf(query, false);
  }

  frame(query: Query, withFile = false): Promise<SqlFrame> {
    const build = (): Promise<SqlFrame> => this.cached?.borrow(query) ?? this.build(query, `${this.id}:`, withFile);
    if (withFile) this.framesWithFile.set(query, query.once(this.framesWithFile, build));
    return this.framesWithFile.get(query) ?? query.once(this.build, build);
  }

  cache(): void {
    this.cached ??= new Materialized((query) => this.store(query), dropTable);
  }

  uncache(): void {
    this.cached?.release();
    this.cached = undefined;
  }

  private async sqlOf(query: Query, withFile: boolean): Promise<string> {
    if (this.wrapped && !this.cached) return query.sqlOf(formOf(this.wrapped, withFile));
    return (withFile ? withOnlyFileHidden : withoutHidden)(await this.frame(query, withFile)).sql;
  }

  private async store(query: Query): Promise<CachedFrame> {
    const frame = withoutHidden(await this.build(query, `${this.id}:`, false));
    const table = `memory.main.${query.engine.uniqueName("cache")}`;
    await query.run(`CREATE TABLE ${table} AS SELECT * FROM ${subquery(frame)}`);
    return { engine: query.engine, table, sql: `SELECT * FROM ${table}`, columns: frame.columns };
  }
}

function dropTable({ engine, table }: CachedFrame): void {
  engine.tidy(`DROP TABLE ${table}`);
}
