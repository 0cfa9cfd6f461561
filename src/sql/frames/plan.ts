import type { Scope } from "../../plan/scope.js";
import type { SqlEngine } from "../engine/sql-engine.js";
import { Materialized } from "../materialized.js";
import type { Query } from "../query.js";
import type { Relation } from "../relation.js";
import { subquery, withoutHidden, type SqlFrame } from "./frame.js";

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
  private readonly id = plansMade++;
  private cached: Materialized<CachedFrame> | undefined;

  /** `build` must start the ids of new columns with `idPrefix`. */
  constructor(
    private readonly build: (query: Query, idPrefix: string) => Promise<SqlFrame>,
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
      async (query, idPrefix) => {
        const sql = await query.sqlOf(relation);
        const schema = await query.describe(sql);
        const columns = schema.map(({ name }, index) => ({ name, sqlName: name, id: idPrefix + index }));
        return { sql, columns };
      },
      relation,
      relation,
    );
  }

  get isCached(): boolean {
    return this.cached !== undefined;
  }

  async toSql(query: Query): Promise<string> {
    return this.wrapped && !this.cached ? query.sqlOf(this.wrapped) : withoutHidden(await this.frame(query)).sql;
  }

  frame(query: Query): Promise<SqlFrame> {
    return query.once(this.build, () => this.cached?.borrow(query) ?? this.build(query, `${this.id}:`));
  }

  cache(): void {
    this.cached ??= new Materialized((query) => this.store(query), dropTable);
  }

  uncache(): void {
    this.cached?.release();
    this.cached = undefined;
  }

  private async store(query: Query): Promise<CachedFrame> {
    const frame = withoutHidden(await this.build(query, `${this.id}:`));
    const table = `memory.main.${query.engine.uniqueName("cache")}`;
    await query.run(`CREATE TABLE ${table} AS SELECT * FROM ${subquery(frame)}`);
    return { engine: query.engine, table, sql: `SELECT * FROM ${table}`, columns: frame.columns };
  }
}

function dropTable({ engine, table }: CachedFrame): void {
  engine.tidy(`DROP TABLE ${table}`);
}
