import { spawnSync } from "node:child_process";
import { chmodSync, existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { hostname, tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "@jest/globals";
import { stageDirectory } from "../../src/storage/index.js";
import { virtualStream } from "../streaming/support.js";
import { projectRoot, tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";

const moduleUrl = (path) => JSON.stringify(pathToFileURL(join(projectRoot, "dist/src", path)).href);

/** Runs a script in `out`, with `onRename(names)` called at each rename with all that a glob could find there. */
function watchingRenames(out, onRename, script, setUp = "") {
  const code = `
    import fs from "node:fs";
    import { syncBuiltinESMExports } from "node:module";
    const listed = (path) => { try { return fs.readdirSync(path, { withFileTypes: true }); } catch { return []; } };
    const under = (path) => listed(path).flatMap((e) => e.isDirectory() ? under(path + "/" + e.name) : path + "/" + e.name);
    const look = () => (${onRename})(under(".").map((name) => name.slice(2)));
    const [rename, renameSync] = [fs.promises.rename, fs.renameSync];
    fs.promises.rename = async (...paths) => (look(), await rename(...paths), look());
    fs.renameSync = (...paths) => (look(), renameSync(...paths), look());
    syncBuiltinESMExports();
    const { Context } = await import(${moduleUrl("index.js")});
    const storage = await import(${moduleUrl("storage/index.js")});
    ${setUp}
    ${script}`;
  return spawnSync(process.execPath, ["--input-type=module", "-e", code], { cwd: out, encoding: "utf8" });
}

const PRINT_HIDDEN_PARTS = String.raw`(names) => names
  .filter((name) => /\.(parquet|avro|json|csv|gz|txt)$/.test(name) && /(^|\/)\./.test(name))
  .forEach((name) => console.log(name))`;

const PUBLISH = `
  const staged = await storage.stageDirectory("b");
  await staged.commit([0, 1].map((n) => storage.storageFor("b").createPart(staged.stagingPath, n + ".avro", 0).finish()));`;

sweep("no part has its extension anywhere under the output before it is committed", () => {
  const out = tempDir();
  const script = `
    const sc = new Context({ master: "local[1]", warehouse: ${JSON.stringify(tempDir())} });
    const frame = sc.createDataFrame([{ id: 1, day: "mon" }, { id: 2, day: "tue" }]);
    for (const format of ["parquet", "avro", "json", "csv"]) {
      await frame.write.partitionBy("day")[format](format);
      await frame.write.mode("append").partitionBy("day")[format](format);
    }
    await frame.rdd.saveAsTextFile("text", { compression: "gzip" });
    await frame.write.option("path", "table").saveAsTable("days");
    await frame.write.insertInto("days");
    console.log(await sc.sql("SELECT * FROM days").count());
    await sc.stop();`;
  expect(watchingRenames(out, PRINT_HIDDEN_PARTS, script)).toMatchObject({ stdout: "4\n", stderr: "" });
});

sweep("a kill at any rename leaves no such part, and the next write clears up", async () => {
  for (let looks = 1; ; looks++) {
    const out = tempDir();
    const kill = `() => (globalThis.n = (globalThis.n ?? 0) + 1) === ${looks} && process.kill(process.pid, "SIGKILL")`;
    const { pid } = watchingRenames(out, kill, PUBLISH);
    const parts = readdirSync(out, { recursive: true }).filter((name) => name.endsWith(".avro"));
    const isCommitted = existsSync(join(out, "b"));
    expect(parts.sort()).toEqual(isCommitted ? ["b/0.avro", "b/1.avro"] : []);
    await (await stageDirectory(join(out, "b"), "replace")).commit([]);
    expect(readdirSync(out)).toEqual(["b"]);
    expect(readdirSync(tmpdir()).filter((name) => name.startsWith(`.millrace-${pid}-`))).toEqual([]);
    if (isCommitted) return expect(looks).toBeGreaterThan(4);
  }
});

const hasOtherDisk = existsSync("/dev/shm") && statSync("/dev/shm").dev !== statSync(tmpdir()).dev;

(hasOtherDisk ? test : test.skip)("on a file system of its own, an ordinary user sees no such part either", () => {
  const out = mkdtempSync("/dev/shm/millrace-test-");
  try {
    chmodSync(out, 0o777);
    const asUser = `if (process.getuid() === 0) process.setuid(65534);`;
    const kill = `() => (globalThis.n = (globalThis.n ?? 0) + 1) === 4 && process.kill(process.pid, "SIGKILL")`;
    expect(watchingRenames(out, kill, PUBLISH, asUser).signal).toBe("SIGKILL");
    expect(watchingRenames(out, PRINT_HIDDEN_PARTS, PUBLISH, asUser)).toMatchObject({ stdout: "", stderr: "" });
    expect(readdirSync(out, { recursive: true }).sort()).toEqual(["b", "b/0.avro", "b/1.avro", "b/_SUCCESS"]);
  } finally {
    rmSync(out, { recursive: true });
  }
});

test("a stream clears away what dead processes left of its batches, and nothing else", async () => {
  const out = tempDir();
  // This process id with another start time stands for an earlier process.
  const leftovers = ["b-5", "c-5"].map((name) => `.${name}.staging/${process.pid}-1-tag@${hostname()}/part-0.parquet`);
  for (const path of leftovers) {
    mkdirSync(dirname(join(out, path)), { recursive: true });
    writeFileSync(join(out, path), "");
  }
  const { ssc } = virtualStream();
  ssc.queueStream([]).saveAsTextFiles(join(out, "b"));
  await ssc.runOnce();
  expect(readdirSync(out)).toEqual([".c-5.staging"]);
});
