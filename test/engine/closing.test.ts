import { once } from "node:events";
import { appendFileSync, createWriteStream, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import threads from "node:worker_threads";
import { expect, test } from "@jest/globals";
import { perWorker } from "millrace";
import { testStream } from "millrace/testing";
import { projectRoot, tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { failureOf, gate, ownContext, runJob, startJob } from "./harness.js";

/** A list of lines that any thread may add to. */
function journal() {
  const path = join(tempDir(), "journal");
  writeFileSync(path, "");
  return { path, add: (line) => appendFileSync(path, `${line}\n`), lines: () => linesOf(readFileSync(path, "utf8")) };
}

const linesOf = (text: string) => text.split("\n").slice(0, -1);

function watchedContext(master = "local[2]") {
  const sc = ownContext({ master, logLevel: "error" });
  const warnings = [];
  sc.events$.subscribe((event) => event.kind === "warning" && warnings.push(event.message));
  return { sc, warnings };
}

test("stop closes each worker's values, and warns once of a close that fails", async () => {
  const { sc, warnings } = watchedContext();
  const { add, lines } = journal();
  const id = perWorker(
    () => threads.threadId,
    async (value) => add(await new Promise((resolve) => setImmediate(resolve, value))),
  );
  const broken = perWorker(Date.now, () => Promise.reject(new Error("already closed")));
  const ids = await sc
    .range(0, 2, 1, 2)
    .map(() => broken.value && String(id.value))
    .collect();
  expect(lines()).toEqual([]);
  await sc.stop();
  expect(lines().sort()).toEqual(ids.sort());
  expect(warnings).toEqual([expect.stringMatching(/closing\.test\.ts:\d+.*already closed/)]);
});

sweep("a hook runs before a task's values are made, and a file stream that it opens is written out", async () => {
  const { sc } = watchedContext("local[1]");
  const { path, lines } = journal();
  sc.onWorkerStart(() => void (process.output = createWriteStream(path)));
  const output = perWorker(() => process.output);
  await sc.range(50_000).foreach((n) => output.value.write(`${n}\n`));
  await sc.stop();
  expect(lines()).toHaveLength(50_000);
});

sweep.each([
  ["awaits", () => new Promise(() => {}), ["closed"], []],
  ["is busy", () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0), [], [/without closing its values/]],
])("stop ends a worker whose task %s for ever", async (_, hang, closed, expected) => {
  const { sc, warnings } = watchedContext("local[1]");
  const [{ add, lines }, started] = [journal(), gate()];
  const value = perWorker(Date.now, () => add("closed"));
  await sc.range(1).foreach(() => value.value);
  const failure = failureOf(sc.range(1).foreachPartition(() => (started.open(), hang())));
  await started.opened();
  await sc.stop();
  expect([(await failure).name, lines()]).toEqual(["AbortError", closed]);
  expect(warnings).toEqual(expected.map((pattern) => expect.stringMatching(pattern)));
});

sweep("a close that never ends does not hang stop", async () => {
  const hangs = [() => new Promise(() => {}), () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)];
  await Promise.all(
    hangs.map(async (hang) => {
      const { sc, warnings } = watchedContext("local[1]");
      const value = perWorker(Date.now, hang);
      await sc.range(1).foreach(() => value.value);
      await sc.stop();
      expect(warnings).toEqual([expect.stringMatching(/^A worker did not finish closing .* within 10 s/)]);
    }),
  );
});

sweep("a stream goes on after an idle worker's uncaught error, with a warning and a new value", async () => {
  const { sc, warnings } = watchedContext("local[1]");
  const [{ add, lines }, restart] = [journal(), gate()];
  const client = perWorker(
    () => {
      add("open");
      void restart.opened().then(() => lines().length === 1 && Promise.reject(new Error("server restarted")));
      return 10;
    },
    () => add("close"),
  );
  const run = testStream([[1], [2]], (numbers) => numbers.map((n) => n * client.value), { context: sc });
  await run.advance("1s");
  const warned = new Promise((resolve) => sc.events$.subscribe(({ kind }) => kind === "warning" && resolve()));
  restart.open();
  await warned;
  await run.advance("1s");
  expect([run.batches, lines()]).toEqual([
    [[10], [20]],
    ["open", "close", "open"],
  ]);
  expect(warnings).toEqual([expect.stringMatching(/^An idle worker had an uncaught error.*server restarted/)]);
});

const TICKING = `
  import { perWorker, StreamingContext } from "millrace";
  const sc = new Context({ master: "local[2]" });
  const ticker = perWorker(() => setInterval(() => {}, 1000), () => console.log("closed"));`;

sweep("a program that ends without stop closes its values, and their timers do not keep it alive", async () => {
  const { status, stdout, stderr } = await runJob(`${TICKING} await sc.range(2).foreach(() => ticker.value);`);
  expect({ status, stdout, stderr }).toEqual({ status: 0, stdout: "closed\nclosed\n", stderr: "" });
});

sweep.each([
  ["ends", ""],
  ["would go on", "setInterval(() => {}, 1000);"],
])("SIGTERM closes the values of a stream whose script %s", async (_, rest) => {
  const { child, ended } = startJob(`${TICKING}
    const ssc = new StreamingContext(sc, "10ms");
    ssc.queueStream([[1]]).foreachRDD(async (rdd) => {
      if (await rdd.coalesce(1).filter(() => ticker.value).count()) console.log("ready");
    });
    await ssc.start(); ${rest}`);
  await once(child.stdout, "data");
  child.kill("SIGTERM");
  expect(await ended).toMatchObject({ status: 0, stdout: "ready\nclosed\n" });
});

sweep("the driver's value is closed when the last Context stops", async () => {
  const { stdout } = await runJob(`
    import { perWorker } from "millrace";
    const contexts = [new Context(), new Context()];
    perWorker(() => "closed", console.log).value;
    for (const sc of contexts) await sc.stop().then(() => console.log("stopped"));`);
  expect(linesOf(stdout)).toEqual(["stopped", "closed", "stopped"]);
});

const LINE_COUNT = 20_000;

sweep.each([
  ["standard output", ""],
  ["a file", "pino.destination(path)"],
  ["a buffered file", "pino.destination({ dest: path, sync: false, minLength: 4096 })"],
  ["a transport", `{ transport: { target: "pino/file", options: { destination: path } } }`],
])("no line that pino writes to %s is lost", async (_, destination) => {
  for (const ending of ["await sc.stop(); process.exit();", ""]) {
    const { path, lines } = journal();
    const { status, stdout, stderr } = await runJob(`
      import pino from ${JSON.stringify(join(projectRoot, "node_modules/pino/pino.js"))};
      const path = ${JSON.stringify(path)};
      const log = pino(${destination});
      const sc = new Context({ master: "local[2]" });
      await sc.range(${LINE_COUNT}).foreach((n) => log.info({ n }));
      ${ending}`);
    const numbers = [...lines(), ...linesOf(stdout)].map((line) => JSON.parse(line).n);
    expect({ status, stderr, count: new Set(numbers).size }).toEqual({ status: 0, stderr: "", count: LINE_COUNT });
  }
});

sweep("a test's stream closes its values when it stops, and leaves another stream's open", async () => {
  const file = join(tempDir(), "events");
  const timer = perWorker(
    () => (appendFileSync(file, "open "), setInterval(() => {}, 1000)),
    () => appendFileSync(file, "close "),
  );
  const countOf = (event: string) => readFileSync(file, "utf8").split(event).length - 1;
  const [first, second] = [1, 2].map((n) =>
    testStream([[n], [n]], (numbers) => numbers.filter(() => timer.value.hasRef())),
  );
  await first.advance("1s");
  const openedByFirst = countOf("open");
  await second.advance("1s");
  await first.stop();
  expect(countOf("close")).toBeGreaterThanOrEqual(openedByFirst);
  expect(countOf("close")).toBeLessThan(countOf("open"));
  await second.stop();
  expect([second.batches, countOf("close")]).toEqual([[[2], [2]], countOf("open")]);
});
