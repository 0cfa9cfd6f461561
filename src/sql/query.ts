import { rm } from "node:fs/promises";
import type { DuckDBConnection, DuckDBResult } from "@duckdb/node-api";
import type { Driver } from "../backends/driver.js";
import { Provenance } from "../builders/provenance.js";
import { labelOf, type Origin } from "../plan/origin.js";
import type { Scope } from "../plan/scope.js";
import { appendAll } from "../support/arrays.js";
import { MillraceError } from "../support/errors.js";
import { Alternatives } from "./alternatives.js";
import { FileWatch } from "./direct/file-watch.js";
import { SqlError, sqlErrorIn, sqlErrorOf } from "./engine/errors.js";
import type { DuckDb } from "./engine/library.js";
import { BoundParameters } from "./engine/parameters.js";
import { ResultReader } from "./engine/results.js";
import type { Session } from "./engine/session.js";
import type { SqlEngine } from "./engine/sql-engine.js";
import type { Relation } from "./relation.js";
import type { Schema } from "./schema.js";
import type { Row } from "./values.js";

/** Returns a better error than DuckDB's, if it knows one. */
type ErrorExplainer = (error: SqlError) => Promise<Error | undefined>;

const withNoRows = (sql: string): string => `SELECT * FROM (${sql}\n) LIMIT 0`;

/** One running action: its connection, its bound values and its cleanups. `SqlEngine.run` creates it. */
export class Query {
  /** The streaming batches whose records the action has read. */
  readonly scopes = new Set<Scope>();
  /** Other types for the columns of the files that the action has read. */
  readonly alternatives = new Alternatives();
  /** @internal The sizes of the Parquet files that the action has listed. */
  readonly scannedFileSizes: number[] = [];
  /** @internal The files that DuckDB reads directly. */
  files = new FileWatch();
  /** @internal The files and the lookups that the action has read. */
  readonly provenance = new Provenance();
  private readonly parameters: BoundParameters;
  private readonly cleanups: (() => unknown)[] = [];
  private readonly explainers: ErrorExplainer[] = [];
  private readonly results = new Map<object, Promise<unknown>>();

  constructor(
    readonly engine: SqlEngine,
    readonly origin: Origin,
    readonly signal: AbortSignal,
    private readonly duckdb: DuckDb,
    private readonly session: Session,
  ) {
    this.parameters = new BoundParameters(duckdb);
  }

  get driver(): Driver {
    return this.engine.driver;
  }

  /** Binds a value, and returns SQL that refers to it in any statement of this action. */
  bind(value: unknown): string {
    this.alternatives.noteBound(value);
    return this.parameters.add(value);
  }

  /** A relation's SELECT. It is generated once, however often the action uses the relation. */
  sqlOf(relation: Relation): Promise<string> {
    return this.once(relation, () => relation.toSql(this));
  }

  /** Computes something once in this action for each key. */
  once<Result>(key: object, compute: () => Promise<Result>): Promise<Result> {
    // Starting in a new microtask keeps a long chain of relations from overflowing the stack.
    if (!this.results.has(key)) this.results.set(key, Promise.resolve().then(compute));
    return this.results.get(key) as Promise<Result>;
  }

  /** Runs one statement, and returns the number of rows that it wrote. */
  async run(sql: string): Promise<number> {
    const { rowsChanged } = await this.execute(sql, "run");
    this.files.verify();
    return rowsChanged;
  }

  /** Creates or replaces a view that lasts for this action. */
  async defineView(name: string, sql: string): Promise<void> {
    await this.executeOnce(`CREATE OR REPLACE TEMP VIEW ${name} AS ${sql}`, "run");
  }

  async rows<Result = Row>(sql: string): Promise<Result[]> {
    const rows: Row[] = [];
    for await (const chunk of this.read(await this.execute(sql, "run"))) appendAll(rows, chunk);
    this.files.verify();
    return rows as Result[];
  }

  /** Streams the rows lazily, in chunks of a few thousand. Run no other statement until the iteration ends. */
  async *chunks(sql: string): AsyncGenerator<Row[], void> {
    await this.settleTypes(sql);
    const result = await this.execute(sql, "stream");
    yield* this.read(result);
    this.files.verify();
    if (result.returnType !== this.duckdb.ResultReturnType.INVALID) return;
    // When a streamed result fails, it ends without reporting the error. Running the query again, unstreamed, throws
    // it.
    await this.run(`CREATE TEMP TABLE ${this.engine.uniqueName("retry")} AS ${sql}`);
    throw new MillraceError(`${labelOf(this.origin)}: The query failed before its last row. Run it again.`);
  }

  /** The columns of a SELECT, without running it. A second column named `a` is `a_1`. */
  async describe(sql: string): Promise<Schema> {
    await this.settleTypes(sql);
    return new ResultReader(this.duckdb, await this.execute(withNoRows(sql), "run")).schema;
  }

  /**
   * Why a SELECT cannot be bound, if it cannot. No other types are tried, so a probe changes no column's type.
   *
   * @internal
   */
  async bindingErrorOf(sql: string): Promise<string | undefined> {
    return (await sqlErrorIn(this.executeOnce(withNoRows(sql), "run")))?.detail;
  }

  /** A new, empty directory, which is removed when the action ends. */
  scratchDirectory(): string {
    const path = this.engine.newDirectory();
    this.defer(() => rm(path, { recursive: true, force: true }));
    return path;
  }

  /**
   * Registers a cleanup for when the action ends, even by failing. Cleanups run in reverse order, after the connection
   * and its TEMP tables are gone.
   */
  defer(cleanup: () => unknown): void {
    this.cleanups.push(cleanup);
  }

  /**
   * Registers a function to ask when a statement of this action fails. It may run statements of its own.
   *
   * @internal
   */
  explainErrors(explainer: ErrorExplainer): void {
    this.explainers.push(explainer);
  }

  async close(): Promise<void> {
    // A relation may still be writing files, if another failed first.
    await Promise.allSettled(this.results.values());
    this.driver.engine.reportRead(() => this.provenance);
    await this.session.close();
    for (const cleanup of this.cleanups.splice(0).reverse()) await cleanup();
  }

  /** Runs a SELECT up to its first row if that may change its types, so that they do not change once they are in use. */
  private async settleTypes(sql: string): Promise<void> {
    if (this.alternatives.mayFailLate(sql)) await this.execute(`SELECT * FROM (${sql}\n) LIMIT 1`, "run");
  }

  private execute(sql: string, how: "run" | "stream"): Promise<DuckDBResult> {
    return this.alternatives.run(sql, () => this.executeOnce(sql, how));
  }

  private executeOnce(sql: string, how: "run" | "stream"): Promise<DuckDBResult> {
    return this.use(async (connection) => {
      const statement = await connection.prepare(sql);
      try {
        this.parameters.bindTo(statement);
        return await statement[how]();
      } finally {
        statement.destroySync();
      }
    });
  }

  private async *read(result: DuckDBResult): AsyncGenerator<Row[], void> {
    const reader = new ResultReader(this.duckdb, result);
    for (;;) {
      const chunk = await this.use(() => result.fetchChunk());
      if (!chunk?.rowCount) return;
      yield reader.rowsOf(chunk);
    }
  }

  private async use<Result>(work: (connection: DuckDBConnection) => Promise<Result>): Promise<Result> {
    try {
      return await this.session.use(work);
    } catch (error) {
      this.signal.throwIfAborted();
      const failure = sqlErrorOf(error, this.origin, this.engine.memoryBytes);
      this.files.verify(failure);
      throw await this.explained(failure);
    }
  }

  private async explained(error: Error): Promise<Error> {
    if (!(error instanceof SqlError)) return error;
    // The explainers are set aside meanwhile, so that they are not asked about their own statements.
    const explainers = this.explainers.splice(0);
    try {
      let better: Error | undefined;
      for (const explain of explainers) better ??= await explain(error);
      return better ?? error;
    } finally {
      this.explainers.push(...explainers);
    }
  }
}
