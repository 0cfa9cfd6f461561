// Needs Debian's `prometheus` and `systemd` packages.
import { spawnSync } from "node:child_process";
import { on } from "node:events";
import { renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";
import { expect, jest, test } from "@jest/globals";
import { StreamingContext } from "millrace";
import { directoryWith, startProgram } from "../cli/millrace.js";
import { runBusyStream, served } from "../monitor/served.js";
import { projectRoot } from "../support/files.js";

// Prometheus takes seconds to find its target, and gives up on any scrape that outlasts the interval.
jest.setTimeout(300_000);

function run(command, input) {
  const [program, ...args] = command.split(" ");
  const { status, stdout, stderr, error } = spawnSync(program, args, { cwd: projectRoot, input, encoding: "utf8" });
  if (error) throw new Error(`Cannot run ${program}. Install Debian's prometheus and systemd.`, { cause: error });
  return { status, output: stdout + stderr };
}

test("promtool finds no fault with the metrics", async () => {
  const { context, get } = await served();
  await runBusyStream(context);
  const [status, text] = await get("/metrics");
  expect(status).toBe(200);
  expect(run("promtool check metrics", text)).toEqual({ status: 0, output: "" });
});

test.each(["promtool check rules deploy/alerts.yml", "promtool test rules test/deploy/alerts.test.yml"])(
  "%s",
  (command) => {
    expect(run(command)).toEqual({ status: 0, output: expect.stringContaining("SUCCESS") });
  },
);

test("systemd finds no fault with the unit", () => {
  // A setting that it does not know is only a warning. Those about the machine's own units are not ours.
  const { status, output } = run("systemd-analyze verify deploy/millrace.service");
  expect({ status, output }).toEqual({ status: 0, output: expect.not.stringContaining("millrace") });
});

/** Starts Prometheus on a free port, with one target. */
async function startPrometheus(target) {
  const config = {
    global: { scrape_interval: "1s" },
    scrape_configs: [{ job_name: "millrace", static_configs: [{ targets: [target] }] }],
  };
  const cwd = directoryWith({ "prometheus.yml": JSON.stringify(config) });
  const flags = ["--config.file=prometheus.yml", "--storage.tsdb.path=data", "--web.listen-address=127.0.0.1:0"];
  const { child, ended } = startProgram("prometheus", flags, { cwd });
  let log = "";
  for await (const [text] of on(child.stderr, "data", { close: ["close"] })) {
    log += text;
    const address = /msg="Listening on" address=(127\.0\.0\.1:\d+)\s/.exec(log)?.[1];
    if (!address || !log.includes("ready to receive web requests")) continue;
    return {
      /** Asks until there is an answer, since nothing tells when a scrape is over. */
      async valueOf(query) {
        for (; ; await pause(200)) {
          const { data } = await (
            await fetch(`http://${address}/api/v1/query?${new URLSearchParams({ query })}`)
          ).json();
          if (data.result.length > 0) return Number(data.result[0].value[1]);
        }
      },
      stop: () => (child.kill("SIGTERM"), ended),
    };
  }
  throw new Error(`Prometheus did not start:\n${log}`);
}

test("a real Prometheus scrapes a running stream, and has the right count of records", async () => {
  const { context } = await served();
  const root = directoryWith({ "landing/a": "x\n".repeat(1000) });
  const ssc = new StreamingContext(context, { batchInterval: "200ms", checkpoint: join(root, "state") });
  ssc.textFileStream(join(root, "landing")).saveAsTextFiles(join(root, "out/lines"));
  await ssc.start();
  const prometheus = await startPrometheus(new URL(await context.uiUrl).host);
  try {
    expect(await prometheus.valueOf("sum(millrace_records_in_total) >= 1000")).toBe(1000);
    writeFileSync(join(root, "b"), "y\n".repeat(234));
    renameSync(join(root, "b"), join(root, "landing/b"));
    expect(await prometheus.valueOf("sum(millrace_records_in_total) >= 1234")).toBe(1234);
    expect(await prometheus.valueOf("sum(millrace_records_out_total) >= 1234")).toBe(1234);
    expect(await prometheus.valueOf('up{job="millrace"} * on (instance) millrace_stream_running')).toBe(1);
  } finally {
    await prometheus.stop();
  }
});
