import { existsSync, readdirSync } from "node:fs";
import { dirname } from "node:path";
import { describe, expect, test } from "@jest/globals";
import { Context } from "millrace";
import { blocksNode } from "../../src/builders/inputs.js";
import { Scope } from "../../src/plan/scope.js";
import { packedIfFiltered } from "../../src/sql/filtered-scan.js";
import { start, startProgram } from "../cli/millrace.js";
import { ownContext, sharedContext } from "../engine/harness.js";
import { projectRoot, tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";

const ENDLESS = "SELECT sum(hash(range)) AS n FROM range(1000000000000000)";
const origin = { name: "test", callSite: "here" };
const sc = sharedContext({ sqlMemory: "64m" });

function filesOf(context) {
  const folder = dirname(context.sqlEngine.newDirectory());
  return readdirSync(folder, { recursive: true }).filter((name) => name.endsWith(".parquet"));
}

describe("memory", () => {
  // About 100 MB of different keys.
  const large = () =>
    sc.sql("SELECT (range * 7919 % 500000 + 1000000)::VARCHAR || repeat('x', 200) AS key FROM range(500000)");

  test("a group that is larger than the cap spills", async () => {
    expect(await large().groupBy("key").count().count()).toBe(500_000);
  });

  test("so does a sort, whose memory is freed when the reader leaves it", async () => {
    const firsts = [];
    for await (const { key } of large().orderBy("key").toLocalIterator()) if (firsts.push(parseInt(key)) === 3) break;
    expect(firsts).toEqual([1_000_000, 1_000_001, 1_000_002]);
    const { bytes } = await sc.sql("SELECT sum(memory_usage_bytes) AS bytes FROM duckdb_memory()").first();
    expect(bytes).toBeLessThan(2 ** 20);
  });

  test("what cannot spill is an error that names the option", async () => {
    await expect(sc.sql("SELECT list(range) AS all FROM range(50000000)").collect()).rejects.toThrow(
      /64 MiB.*sqlMemory/,
    );
    expect(() => new Context({ sqlMemory: "1m" })).toThrow(/"64m" or more/);
  });

  test("an RDD can be read under the smallest cap, and leaves nothing behind", async () => {
    expect(await sc.range(0, 50_000, 1, 8).toDF().count()).toBe(50_000);
    const cached = await sc.sqlEngine.run(origin, undefined, (query) =>
      query.rows("FROM duckdb_external_file_cache()"),
    );
    expect(cached).toEqual([]);
  });
});

describe("collecting a filtered scan of large files", () => {
  /** Whether the rows were packed, and the rows. The files are small, and are said to be as large as they may be. */
  async function collected(select: string, megabytes = 64) {
    const path = `${tempDir()}/numbers.parquet`;
    return sc.sqlEngine.run(origin, undefined, async (query) => {
      await query.run(`COPY (SELECT range AS n FROM range(30000)) TO '${path}' (ROW_GROUP_SIZE 4096)`);
      query.scannedFileSizes.push(megabytes * 2 ** 20);
      const sql = `SELECT * FROM (${select.replaceAll("numbers", `read_parquet('${path}')`)})`;
      const packed = await packedIfFiltered(query, sql);
      expect(await query.rows(packed)).toEqual(await query.rows(sql));
      return packed !== sql;
    });
  }

  test.each([
    [true, "SELECT n, n, NULL AS none, [n / 3] AS list, {'a': NULL} AS s, n::TEXT AS t FROM numbers WHERE n % 999 = 0"],
    [true, "SELECT n FROM numbers WHERE hash(n) = 1"],
    [false, "SELECT (n, 1) AS unnamed FROM numbers WHERE n % 999 = 0"],
    [false, "SELECT n, range FROM numbers, range(3) WHERE n = 7"],
    [false, "SELECT unnest(range(n)) FROM numbers WHERE n = 7"],
  ])("gives the same rows, and packing is %p for %s", async (isPacked, select) =>
    expect(await collected(select)).toBe(isPacked),
  );

  test("streams files that are larger than SQL's memory", async () =>
    expect(await collected("SELECT n FROM numbers WHERE n = 7", 65)).toBe(false));
});

describe("cancelling", () => {
  /** Starts the query, and interrupts it at about the time that DuckDB takes it up. */
  const interrupted = (context, signal, interrupt) =>
    context.sqlEngine.run(origin, signal, (query) => {
      setImmediate(interrupt);
      return query.rows(ENDLESS);
    });

  test("by a signal, by cancelAllJobs and by stop", async () => {
    const controller = new AbortController();
    const aborted = { name: "AbortError" };
    await expect(interrupted(sc, controller.signal, () => controller.abort())).rejects.toMatchObject(aborted);
    await expect(interrupted(sc, undefined, () => sc.cancelAllJobs())).rejects.toMatchObject(aborted);
    await expect(sc.sql(ENDLESS).rdd.count({ signal: controller.signal })).rejects.toMatchObject(aborted);
    expect(await sc.sql("SELECT 1").count()).toBe(1);
    const own = ownContext();
    await expect(interrupted(own, undefined, () => own.stop())).rejects.toMatchObject(aborted);
    await expect(own.createDataFrame([1]).count()).rejects.toThrow(/Context is stopped/);
  });

  test("of an action that waits for another to run its query", async () => {
    const endless = sc.sql(ENDLESS);
    const [first, second] = [new AbortController(), new AbortController()];
    const running = endless.rdd.count({ signal: first.signal }).catch(({ name }) => name);
    const waiting = endless.rdd.count({ signal: second.signal }).catch(({ name }) => name);
    second.abort();
    expect(await waiting).toBe("AbortError");
    first.abort();
    expect(await running).toBe("AbortError");
  });

  test("stop does not wait for an iterator that was left open, and removes the files", async () => {
    const own = ownContext();
    const rows = own.range(10).toDF().toLocalIterator();
    await rows.next();
    const folder = dirname(own.sqlEngine.newDirectory());
    await own.stop();
    expect(existsSync(folder)).toBe(false);
    await expect(rows.next()).rejects.toMatchObject({ name: "AbortError" });
  });

  test("by Ctrl-C in the shell", async () => {
    const shell = start(["shell"], { input: `await (console.log("begun"), sc.sql("${ENDLESS}").collect())\n` });
    await shell.printed(/begun/);
    shell.pressControlC();
    expect(await shell.ended).toMatchObject({ code: 1, signal: null, stderr: expect.stringMatching(/cancelled/i) });
  });
});

test("a batch's rows and caches are freed when it ends, and others' are not", async () => {
  const own = ownContext();
  const scope = new Scope();
  const batch = own
    .rddOf(blocksNode(origin, () => [], { scope }))
    .union(own.range(3))
    .toDF("n")
    .cache();
  const seen = own.accumulator();
  const lasting = own
    .range(2)
    .map((n) => (seen.add(1), n))
    .toDF("n")
    .cache();
  const { rdd } = batch.join(lasting, "n");
  expect([await rdd.count(), await rdd.count(), filesOf(own).length]).toEqual([2, 2, 1]);
  scope.close();
  expect(filesOf(own)).toEqual([]);
  expect([await rdd.count(), seen.value]).toEqual([2, 2]);
});

test("no extension is fetched", async () => {
  const [settings] = await sc.sqlEngine.run(origin, undefined, (query) =>
    query.rows(`SELECT current_setting('autoinstall_known_extensions') AS installs,
      current_setting('autoload_known_extensions') AS loads, current_setting('TimeZone') AS zone`),
  );
  expect(settings).toEqual({ installs: false, loads: false, zone: "UTC" });
});

describe("a process", () => {
  const run = (code) =>
    startProgram(
      process.execPath,
      [
        "--expose-gc",
        "--max-old-space-size=96",
        "--input-type=module",
        "-e",
        `import { Context } from "millrace"; const sc = new Context(); ${code}`,
      ],
      { cwd: projectRoot, env: { TMPDIR: tempDir() } },
    ).ended;

  sweep("loads DuckDB late, frees the files of an RDD that it has dropped, and ends without stop", async () => {
    const ended = await run(`
      const { readdirSync } = await import("node:fs");
      const { createRequire } = await import("node:module");
      const isLoaded = () => Object.keys(createRequire(process.cwd() + "/").cache).some((path) => path.includes("@duckdb"));
      const hasRows = () => readdirSync(process.env.TMPDIR, { recursive: true }).some((name) => name.endsWith("rows.parquet"));
      let { rdd } = sc.range(3).toDF();
      console.log(isLoaded(), await rdd.count(), isLoaded(), hasRows());
      rdd = undefined;
      while (hasRows()) await new Promise(setImmediate).then(() => gc());`);
    expect(ended).toMatchObject({ code: 0, stdout: "false 3 true true\n", stderr: "" });
  });

  sweep("refuses to collect more than its heap holds", async () => {
    const ended = await run(`
      await sc.sql("SELECT repeat('x', 1000) || range AS text FROM range(100000000)").collect().catch(({ message }) => console.log(message));`);
    expect(ended).toMatchObject({ code: 0, stdout: expect.stringMatching(/too many for the driver's memory/) });
  });

  sweep("exits in the middle of a query", async () => {
    const ended = await run(`
      await sc.sql("SELECT 1").count();
      sc.sql(${JSON.stringify(ENDLESS)}).collect();
      setTimeout(() => process.exit(3), 200);`);
    expect(ended).toMatchObject({ code: 3, signal: null, stderr: "" });
  });

  sweep("exits when DuckDB loses its first interrupt, as it does just before a query starts", async () => {
    const ended = await run(`
      const { DuckDBConnection: { prototype } } = await import("@duckdb/node-api");
      const { interrupt } = prototype;
      prototype.interrupt = () => (prototype.interrupt = interrupt);
      await sc.sql("SELECT 1").count();
      sc.sql(${JSON.stringify(ENDLESS)}).collect();
      setTimeout(() => process.exit(3), 200);`);
    expect(ended).toMatchObject({ code: 3, signal: null, stderr: "" });
  });
});
