// Module-level values that cannot be copied, with real packages, in each form that tools compile a module to.
import { describe, expect, test } from "@jest/globals";
import { sweep } from "../support/sweep.js";
import { MODULES } from "./declarations-job.js";
import { runnersOf } from "./runners.js";

const changed = (name, declaredAt, changedAt) =>
  expect.stringMatching(
    new RegExp(
      `^map at .*: \`${name}\`, declared at ${declaredAt}, cannot travel .* since ${changedAt} changes it .*perWorker`,
    ),
  );
const inJob = (line) => `job\\.[jt]s:${line}`;

const EXPECTED = {
  imported: [{ id: "a", total: 2, currency: "GBP", address: { city: "Oslo" } }],
  namespace: [true, false],
  kept: [[[1, true]], [[2, true]]],
  logged: ["info"],
  parser: ["Firefox"],
  cycle: [1],
  refined: [
    [false, true],
    [false, false],
  ],
  memoized: [9],
  destructured: [[1, 2]],
  oneObject: [[true, true, 2]],
  inClass: [true, false],
  perWorker: [[1], [3]],
  later: [[0], changed("later", inJob(46), inJob(47))],
  asRecord: expect.stringMatching(/A record: the value cannot travel/),
  server: expect.stringMatching(/the captured `server` cannot travel between threads: it is a server/),
  holder: expect.stringMatching(/the captured `holder.server` cannot travel between threads: it is a server/),
  withContext: expect.stringMatching(/the captured `withContext.sc` cannot travel .* instance of Context/),
  filled: changed("filled", inJob(37), inJob(38)),
  quiet: changed("quiet", inJob(39), inJob(40)),
  byHelper: changed("byHelper", inJob(43), inJob("4[45]")),
  warmed: changed("warmed", "tools\\.[jt]s:16", inJob(48)),
  lazy: expect.stringMatching(/assigns to the captured variable `lazy`.*perWorker/),
  local: expect.stringMatching(/the captured `local` cannot travel.*top of a module.*perWorker/),
  // The other statement ran only on the driver, and the declaration there and on the one worker.
  ran: ["statement", "cache", "cache"],
  log: [
    { level: 30, app: "shop", msg: "driver" },
    { level: 30, app: "shop", step: "parse", n: 1, msg: "worker" },
  ],
};

describe("a job's module-level values are made again on its worker", () => {
  for (const [index, [tool, run]] of Object.entries(runnersOf(MODULES)).entries()) {
    (index === 0 ? test : sweep)(`under ${tool}`, async () => expect(await run()).toEqual(EXPECTED), 60_000);
  }
});
