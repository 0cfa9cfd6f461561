import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "@jest/globals";
import { Context } from "millrace";
import { startStandalone } from "../../scripts/cluster/standalone.mjs";
import { freePorts } from "../../scripts/daemons.mjs";
import { startHdfs } from "../../scripts/services/hdfs.mjs";
import { startHttpFs } from "../../scripts/services/httpfs.mjs";
import { startS3 } from "../../scripts/services/s3.mjs";
import { QUICK_SPARK_JVMS } from "../../scripts/downloads.mjs";
import { remote } from "../../src/storage/remote/gateway.js";
import { directoryWith, millrace, startProgram } from "../cli/millrace.js";
import { upTo } from "../engine/harness.js";
import { localPyspark } from "../spark/pyspark.js";
import { gather, virtualStream } from "../streaming/support.js";
import { tempDir } from "../support/files.js";
import { describeDataNodeFaults } from "./hdfs-data-nodes.js";
import { describeOpenFileDetection, describeOpenFiles } from "./hdfs-open-files.js";
import { describeHttpFs } from "./httpfs.js";
import { describeOverwrites } from "./overwrites.js";
import { describeRights } from "./hdfs-rights.js";
import { describeStore, newFolder, put } from "./stores.js";
import { countedLines, countingJob, useEnvironment } from "./support.js";

const ROOT = "hdfs://mini";
/** Before 3.4, HttpFS does not give a file's blocks. */
const HTTPFS_VERSIONS = ["3.4.2", "3.3.6"];
const httpFsPorts = await freePorts(HTTPFS_VERSIONS.length);
const httpFsRoots = httpFsPorts.map((port) => `webhdfs://127.0.0.1:${port}`);
const gateways = [];
const sc = new Context({ master: "local[2]", logLevel: "error" });
let [hdfs, restore] = [];
beforeAll(async () => {
  hdfs = await startHdfs();
  restore = useEnvironment(hdfs.env);
  for (const [at, version] of HTTPFS_VERSIONS.entries())
    gateways.push(await startHttpFs(hdfs, version, httpFsPorts[at]));
}, 1_000_000);
afterAll(async () => {
  await Promise.all([sc.stop(), hdfs?.stop(), ...gateways.map((gateway) => gateway.stop())]);
  restore?.();
});

describeStore(
  "HDFS",
  ROOT,
  () => sc,
  () => hdfs.failOver(),
);
describeStore(
  "HttpFS",
  httpFsRoots[0],
  () => sc,
  () => hdfs.failOver(),
  { isBrief: true },
);
describeHttpFs(httpFsRoots[0], sc, () => hdfs);
describeOverwrites("HDFS", ROOT, sc);
describeOverwrites("HttpFS", httpFsRoots[0], sc);
describeRights("a name node", ROOT, sc, () => hdfs);
describeOpenFiles(ROOT, sc, () => hdfs);
describeOpenFileDetection("a name node", ROOT, sc, () => hdfs);
for (const [at, version] of HTTPFS_VERSIONS.entries()) {
  describeOpenFileDetection(`HttpFS ${version}`, httpFsRoots[at], sc, () => hdfs);
  describeRights(`HttpFS ${version}`, httpFsRoots[at], sc, () => hdfs);
}

function runJob(body: string, { env = {}, storage = {} } = {}) {
  const job = `import { Context } from "millrace"; const sc = new Context({ storage: ${JSON.stringify(storage)} }); ${body}`;
  return millrace(["run", "job.mjs"], { cwd: directoryWith({ "job.mjs": job }), env });
}

test("a path may name the service, nothing, or a web address, and an option may stand in for the configuration", async () => {
  const folder = newFolder(ROOT);
  put(`${folder}/a`, "a\n");
  const path = `${folder.slice(ROOT.length)}/a`;
  for (const root of ["hdfs://", "webhdfs://mini"]) expect(await sc.textFile(root + path).collect()).toEqual(["a"]);

  const read = (root, storage = {}) =>
    runJob(`console.log(await sc.textFile("${root}${path}").first());`, { env: { HADOOP_CONF_DIR: "" }, storage });
  const direct = await Promise.all(hdfs.webAddresses.map((address) => read(`webhdfs://${address}`, { retryFor: 0 })));
  expect(direct.map(({ stdout, stderr }) => stdout || /StandbyException/.exec(stderr)?.[0]).sort()).toEqual([
    "StandbyException",
    "a\n",
  ]);
  expect((await read(ROOT, { webhdfsUrls: hdfs.webAddresses.map((address) => `http://${address}`) })).stdout).toBe(
    "a\n",
  );
});

test("a user with no right is named", async () => {
  const { stderr } = await runJob(`await sc.range(1).saveAsTextFile("${newFolder(ROOT)}/out");`, {
    storage: { hdfsUser: "guest" },
  });
  expect(stderr).toMatch(/Permission denied: user=guest.*Grant guest that right, or set HADOOP_USER_NAME/);
});

test("a stream reads what is appended to a file that was truncated, also after a restart", async () => {
  const [folder, local] = [newFolder(ROOT), directoryWith({ more: "3\n" })];
  put(`${folder}/in/a`, "1\n2\n");
  async function run(startTime) {
    const { ssc } = virtualStream({ context: sc, checkpoint: `${folder}/state`, startTime });
    const batches = gather(ssc.textFileStream(`${folder}/in`));
    await ssc.runOnce();
    return batches.flatMap(([, lines]) => lines);
  }
  expect(await run(0)).toEqual(["1", "2"]);
  await hdfs.shell("-truncate", "0", `${folder}/in/a`);
  expect(await run(10_000)).toEqual([]);
  await hdfs.shell("-appendToFile", join(local, "more"), `${folder}/in/a`);
  expect(await run(20_000)).toEqual(["3"]);
});

test("an HttpFS that gives no file ids can be saved to and read, but not watched", async () => {
  const [port] = await freePorts(1);
  gateways.push(await startHttpFs(hdfs, "3.0.0", port));
  const path = `${newFolder(`webhdfs://127.0.0.1:${port}`)}/out`;
  await sc.range(10).saveAsTextFile(path);
  expect(await sc.textFile(path).count()).toBe(10);
  const { ssc } = virtualStream({ context: sc });
  gather(ssc.textFileStream(path));
  await expect(ssc.runOnce()).rejects.toThrow("this HttpFS gives no file ids");
});

test("a removal that is answered with false has not happened, unless nothing was there", async () => {
  await remote.request("remove", `${newFolder(ROOT)}/absent`);
  await expect(remote.request("remove", ROOT)).rejects.toThrow("HDFS does not remove it");
});

test("a stream reads what hdfs dfs puts or appends, and not again what it renames", async () => {
  const [folder, local] = [
    newFolder(ROOT),
    directoryWith({ one: "1\n", two: "2\n", block: `${"x".repeat(2 ** 20 - 1)}\n` }),
  ];
  const { ssc, advance } = virtualStream({ context: sc });
  const batches = gather(ssc.textFileStream(folder).map((line) => line[0]));
  await ssc.start();
  const commands = [
    ["-put", join(local, "one"), `${folder}/a`],
    ["-appendToFile", join(local, "two"), `${folder}/a`],
    ["-mv", `${folder}/a`, `${folder}/b`],
    // It ends where a block does.
    ["-put", join(local, "block"), `${folder}/c`],
  ];
  for (const command of commands) await hdfs.shell(...command).then(() => advance(1000));
  expect(batches.map(([, lines]) => lines)).toEqual([["1"], ["2"], [], ["x"]]);
  await hdfs.shell("-appendToFile", join(local, "one"), `${folder}/c`);
  await ssc.stop();
  expect(batches.at(-1)[1]).toEqual(["1"]);
});

test("Spark reads what we write, and we read what it writes", async () => {
  const folder = newFolder(ROOT);
  await sc.range(1000).saveAsTextFile(`${folder}/text`);
  await sc
    .createDataFrame(upTo(10).map((n) => ({ n, odd: n % 2 })))
    .write.partitionBy("odd")
    .parquet(`${folder}/table`);
  const script = `
from pyspark.sql import SparkSession
spark = SparkSession.builder.master("local[1]").config("spark.ui.enabled", "false").getOrCreate()
odd = spark.read.parquet("${folder}/table").where("odd = 1")
print(spark.read.text("${folder}/text").count(), odd.groupBy().sum("n").first()[0])
odd.write.parquet("${folder}/theirs")`;
  const env = localPyspark(tempDir());
  expect(await startProgram(env.PYSPARK_PYTHON, ["-c", script], { env }).ended).toMatchObject({
    code: 0,
    stdout: "1000 25\n",
  });
  expect(await sc.read.parquet(`${folder}/theirs`).count()).toBe(5);
});

test("on Spark, a stream from HDFS to S3, with its checkpoint in HDFS, is exact after kill -9", async () => {
  const servers = [];
  try {
    for (const start of [startStandalone, startS3]) servers.push(await start());
    const [cluster, s3] = servers;
    const [folder, keys] = [newFolder(ROOT), upTo(8000).map((n) => `key${n}`)];
    for (const round of upTo(3)) put(`${folder}/in/${round}`, `${keys.join("\n")}\n`);
    const source = `ssc.textFileStream("${folder}/in", { maxFilesPerBatch: 1 })`;
    const cwd = directoryWith({
      "job.mjs": countingJob({
        source,
        checkpoint: `${folder}/state`,
        output: `counts.saveAsTextFiles("${s3.root}/out/counts")`,
      }),
      "read.mjs": `import { Context } from "millrace"; console.log((await new Context().textFile("${s3.root}/out").collect()).sort().join());`,
    });
    const logins = Object.entries(s3.env).flatMap(([name, value]) => ["--conf", `spark.executorEnv.${name}=${value}`]);
    const flags = [
      "--master",
      cluster.master,
      "--resource-timeout",
      "5m",
      "--executor-cores",
      "1",
      "--conf",
      "spark.cores.max=2",
      ...QUICK_SPARK_JVMS.flatMap((setting) => ["--conf", setting]),
      ...logins,
    ];
    const settings = { cwd, env: { ...cluster.env, ...s3.env } };
    expect(await millrace(["run", ...flags, "job.mjs", "written", "1"], settings)).toMatchObject({ signal: "SIGKILL" });
    expect(await millrace(["run", ...flags, "job.mjs"], settings)).toMatchObject({ code: 0 });
    expect((await millrace(["run", "read.mjs"], settings)).stdout).toBe(`${countedLines(keys, 3)}\n`);
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
  }
});

// Last, as it stops data nodes.
describeDataNodeFaults(ROOT, httpFsRoots[0], () => hdfs, runJob);
