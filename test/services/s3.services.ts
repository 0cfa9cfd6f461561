import { once } from "node:events";
import { createServer, request } from "node:http";
import { afterAll, beforeAll, expect, test } from "@jest/globals";
import { Context } from "millrace";
import { startS3 } from "../../scripts/services/s3.mjs";
import { remote } from "../../src/storage/remote/gateway.js";
import { directoryWith, freePort, millrace } from "../cli/millrace.js";
import { upTo } from "../engine/harness.js";
import { virtualStream } from "../streaming/support.js";
import { tempDir } from "../support/files.js";
import { countInWindows, timesFrom } from "./event-time.js";
import { describeOverwrites, describeStoredOverwrite } from "./overwrites.js";
import { describeStore, namesIn, newFolder, put, textOf } from "./stores.js";
import { useEnvironment } from "./support.js";

const ROOT = "s3://millrace";
const sc = new Context({ master: "local[2]", logLevel: "error" });
let [s3, restore] = [];
beforeAll(async () => {
  s3 = await startS3();
  restore = useEnvironment(s3.env);
}, 1_000_000);
afterAll(async () => {
  await Promise.all([sc.stop(), s3?.stop()]);
  restore?.();
});

describeStore(
  "S3",
  ROOT,
  () => sc,
  () => s3.kill().then(s3.start),
);
describeOverwrites("S3", ROOT, sc);
describeStoredOverwrite(ROOT, sc);

function runJob(body: string, { env = {}, storage = {} } = {}) {
  const job = `import { Context } from "millrace"; const sc = new Context({ storage: ${JSON.stringify(storage)} }); ${body}`;
  return millrace(["run", "--log-level", "debug", "job.mjs"], { cwd: directoryWith({ "job.mjs": job }), env });
}

/** Passes requests on to the server, but for those to which `statusFor` gives a status. */
async function proxy(statusFor: (method: string, url: string) => number | undefined) {
  const server = createServer((incoming, reply) => {
    const { method, url, headers } = incoming;
    const status = statusFor(method, url);
    if (status)
      return incoming.resume().on("end", () => reply.writeHead(status).end("<Error><Code>Staged</Code></Error>"));
    const passed = request(s3.env.AWS_ENDPOINT_URL, { method, path: url, headers }, (answer) =>
      answer.pipe(reply.writeHead(answer.statusCode, answer.headers)),
    );
    incoming.pipe(passed);
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  return { s3Endpoint: `http://127.0.0.1:${server.address().port}` };
}

test("a half-written output is passed over, or refused by name, and a repeat of it leaves one copy", async () => {
  const folder = newFolder(ROOT);
  await sc.parallelize(["whole"], 1).saveAsTextFile(`${folder}/out-1000`);
  for (const name of ["_UNFINISHED", "part-00000", "part-00005"]) put(`${folder}/out-2000/${name}`, "half\n");
  for (const path of [folder, `${folder}/out-*`, `${folder}/*/part-*`])
    expect(await sc.textFile(path).collect()).toEqual(["whole"]);
  await expect(sc.textFile(`${folder}/out-2000`).count()).rejects.toThrow("is being written, or its writer died");

  const { ssc, advance } = virtualStream({ context: sc, startTime: 1000 });
  ssc.queueStream([["again"]]).saveAsTextFiles(`${folder}/out`);
  await ssc.start();
  await advance(1000);
  await ssc.stop();
  expect(await sc.textFile(folder.replace("s3:", "s3a:")).collect()).toEqual(["whole", "again"]);
  expect(namesIn(`${folder}/out-2000`)).toEqual(["_SUCCESS", "part-00000", "part-00001"]);
});

test("every part is written between the two marks", async () => {
  const [folder, puts] = [newFolder(ROOT), []];
  const storage = await proxy((method, url) => void (method === "PUT" && puts.push(/\/out\/([^?]+)/.exec(url)?.[1])));
  await runJob(`await sc.range(0, 1, 1, 1).saveAsTextFile("${folder}/out");`, { storage });
  expect(puts.filter(Boolean)).toEqual(["_UNFINISHED", "part-00000", "_SUCCESS"]);
});

test("a tree is one listing, which jumps over a large hidden directory and keeps odd names", async () => {
  const [folder, listings] = [newFolder(ROOT), []];
  const wanted = [...upTo(30).map((n) => `${n}/a`), "a b/c+d%20", "c\r", "c\u0001"];
  await remote.requestEach(
    "write",
    [...wanted, ...upTo(1100).map((n) => `_old/${n}`)].map((name) => [
      `${folder}/${name}`,
      new TextEncoder().encode(JSON.stringify(name)),
    ]),
  );
  const storage = await proxy(
    (_, url) => void (url.includes("list-type") && listings.push(url.includes("start-after"))),
  );
  const { stdout } = await runJob(`console.log("[" + (await sc.textFile("${folder}").collect()) + "]");`, { storage });
  expect([JSON.parse(stdout), listings]).toEqual([wanted.sort(), [false, false, true]]);
});

test("a fault that passes is tried again, and an upload that fails is aborted", async () => {
  const [folder, requests] = [newFolder(ROOT), []];
  const flaky = await proxy((method) => (requests.push(method) % 7 === 1 ? 503 : undefined));
  const written = await runJob(
    `await sc.range(9).saveAsTextFile("${folder}/a"); console.log(await sc.textFile("${folder}/a").count());`,
    { storage: flaky },
  );
  expect(written).toMatchObject({ code: 0, stdout: "9\n" });

  const aborts = [];
  const failing = await proxy(
    (method, url) => (
      method === "DELETE" && url.includes("uploadId") && aborts.push(url),
      url.includes("partNumber=2") ? 400 : undefined
    ),
  );
  const refused = await runJob(`await sc.range(0, 2_500_000, 1, 1).saveAsTextFile("${folder}/b");`, {
    storage: failing,
  });
  expect([refused.code, aborts.length, namesIn(folder)]).toEqual([1, 1, ["a"]]);
});

test("a refused login, a missing bucket and a server that is not there are each named, and no secret is", async () => {
  const read = (path, settings = {}) =>
    runJob(`await sc.textFile("${path}").count();`, settings).then(({ stderr }) => stderr);
  const refused = await read(`${ROOT}/x`, { env: { AWS_SECRET_ACCESS_KEY: "not-this-one" } });
  expect(refused).toMatch(
    /Cannot use s3:\/\/millrace\/x: access is denied \(SignatureDoesNotMatch\)\. Check AWS_ACCESS_KEY_ID/,
  );
  expect(refused).not.toContain("not-this-one");
  expect(await read("s3://absent/x")).toContain("the bucket does not exist");
  const s3Endpoint = `http://127.0.0.1:${await freePort()}`;
  expect(await read(`${ROOT}/x`, { storage: { s3Endpoint, retryFor: 0 } })).toContain(`${s3Endpoint} does not answer`);
});

test("while the server is down, another source does not move the watermark past the files that wait there", async () => {
  const folder = newFolder(ROOT);
  const timesOf = (ssc) => ssc.textFileStream(folder).union(ssc.queueStream([timesFrom(0, 301)]));
  const stream = await countInWindows(timesOf, { context: sc, checkpoint: tempDir() });
  put(`${folder}/unseen.txt`, textOf(timesFrom(0, 301)));
  await s3.kill();
  await stream.advance(3000).finally(s3.start);
  expect(stream.events.filter(({ kind }) => kind === "receiverError")).toHaveLength(1);
  expect(stream.windows()).toEqual([]);

  await stream.advance(3000);
  await stream.ssc.stop();
  expect([stream.late(), stream.windows()]).toEqual([[], [0, 100, 200].map((start) => [start, 200])]);
});
