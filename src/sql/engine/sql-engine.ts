import { once } from "node:events";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import type { DuckDBInstance } from "@duckdb/node-api";
import type { Driver } from "../../backends/driver.js";
import { Scratch } from "../../backends/scratch.js";
import { originOf, type Origin } from "../../plan/origin.js";
import { lazy } from "../../support/lazy.js";
import { MIB } from "../../support/units.js";
import { FileWatch } from "../direct/file-watch.js";
import { Query } from "../query.js";
import type { SqlDialect } from "../text/tokens.js";
import { loadDuckDb } from "./library.js";
import { Session } from "./session.js";

/** A DuckDB thread that reads JSON or CSV uses about half of this for its buffer. */
export const MIN_MEMORY_PER_THREAD = 64 * MIB;

/** The DuckDB of one Context. It runs on the driver, and opens with the first action. */
export class SqlEngine {
  private readonly folder = lazy(() => new Scratch());
  private instance: Promise<DuckDBInstance> | undefined;
  private namesMade = 0;
  /** @internal */
  dialect: SqlDialect = "duckdb";

  constructor(
    readonly driver: Driver,
    readonly memoryBytes: number,
    private readonly threadCount: number,
  ) {}

  /** @internal Fewer than it was given, if its memory is too little for them all. */
  get threadsInUse(): number {
    return Math.min(this.threadCount, Math.floor(this.memoryBytes / MIN_MEMORY_PER_THREAD));
  }

  /**
   * Runs one action. It counts as a job, so `cancelAllJobs` and `stop` end it. It starts again if a file changes while
   * DuckDB reads it.
   */
  run<Result>(
    origin: Origin,
    signal: AbortSignal | undefined,
    action: (query: Query) => Promise<Result>,
  ): Promise<Result> {
    return this.driver.engine.supervise(origin, signal, async (cancelled) => {
      const instance = await (this.instance ??= this.open());
      for (let files: FileWatch | undefined; ;) {
        const session = new Session(await instance.connect(), cancelled);
        const query = new Query(this, origin, cancelled, await loadDuckDb(), session);
        if (files) query.files = files;
        try {
          return await action(query);
        } catch (error) {
          files = query.files.next;
          if (!files) throw error;
        } finally {
          await query.close();
        }
      }
    });
  }

  /** Like `run`, for an action that lasts as long as its caller reads. */
  async *iterate<Item>(
    origin: Origin,
    signal: AbortSignal | undefined,
    action: (query: Query) => AsyncIterable<Item>,
  ): AsyncGenerator<Item, void> {
    const reading = new AbortController();
    let ended!: Promise<unknown>;
    const query = await new Promise<Query>((resolve, reject) => {
      ended = this.run(origin, signal, async (opened) => {
        // Its caller cannot give back the rows that it has been given.
        opened.files = new FileWatch(false);
        resolve(opened);
        await once(reading.signal, "abort", { signal: opened.signal });
      }).catch(reject);
    });
    try {
      for await (const item of action(query)) {
        yield item;
        query.signal.throwIfAborted();
      }
    } finally {
      reading.abort();
      await ended;
    }
  }

  /**
   * Runs a cleanup statement in the background. Errors are ignored, since stopping the Context frees everything anyway.
   */
  tidy(sql: string): void {
    if (this.driver.engine.isStopped) return;
    this.run(originOf("unpersist"), undefined, (query) => query.run(sql)).catch(() => undefined);
  }

  /** A table or file name that is unique within this engine. */
  uniqueName(purpose: string): string {
    return `millrace_${purpose}_${this.namesMade++}`;
  }

  /** A new, empty directory. If the caller does not remove it, it is removed when the Context stops. */
  newDirectory(): string {
    const path = join(this.folder().path, this.uniqueName("files"));
    mkdirSync(path, { recursive: true, mode: 0o700 });
    return path;
  }

  /** No action is running when this is called. */
  async close(): Promise<void> {
    if (!this.instance) return;
    (await this.instance.catch(() => undefined))?.closeSync();
    this.folder().remove();
  }

  private async open(): Promise<DuckDBInstance> {
    const { DuckDBInstance } = await loadDuckDb();
    const instance = await DuckDBInstance.create(":memory:", {
      threads: String(this.threadsInUse),
      memory_limit: `${this.memoryBytes}B`,
      temp_directory: this.newDirectory(),
      autoinstall_known_extensions: "false",
      autoload_known_extensions: "false",
      allow_community_extensions: "false",
      // By default each thread keeps hundreds of megabytes that it has freed, which adds a third to a stream's peak.
      allocator_flush_threshold: "16MB",
      allocator_bulk_deallocation_flush_threshold: "16MB",
      // It would keep an entry for every scratch file that was ever read.
      enable_external_file_cache: "false",
      default_null_order: "nulls_first_on_asc_last_on_desc",
    });
    const connection = await instance.connect();
    // The `in_clause` optimizer turns a long IN list into a join, which loses the order of rows.
    await connection.run("SET GLOBAL disabled_optimizers = 'in_clause'; SET GLOBAL TimeZone = 'UTC'");
    connection.closeSync();
    return instance;
  }
}
