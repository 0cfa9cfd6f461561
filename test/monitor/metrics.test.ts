import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { SPILL_THRESHOLD_BYTES } from "../../src/api/settings.js";
import { LazyMetrics } from "../../src/monitor/metrics/lazy-metrics.js";
import { virtualStream } from "../streaming/support.js";
import { projectRoot } from "../support/files.js";
import { runBusyStream, served } from "./served.js";

const namesIn = (text) => [...new Set(text.match(/\bmillrace_\w+/g))];
const namesInFile = (path) => namesIn(readFileSync(join(projectRoot, path), "utf8"));

test("a stream's metrics count from its start, however late the first scrape", async () => {
  const { context, scrape } = await served();
  await runBusyStream(context);
  const samples = await scrape();
  expect(samples).toMatchObject({
    'millrace_stream_running{stream="0"}': 1,
    'millrace_stream_stuck{stream="0"}': 0,
    'millrace_records_in_total{stream="0",source="0"}': 4,
    'millrace_records_out_total{stream="0",output="1"}': 3,
    'millrace_dead_letters_total{stream="0"}': 1,
    'millrace_late_records_total{stream="0"}': 1,
    'millrace_batch_duration_seconds_count{stream="0"}': 2,
    'millrace_batch_delay_seconds_bucket{le="0.005",stream="0"}': 2,
    'millrace_batch_interval_seconds{stream="0"}': 1,
    'millrace_last_commit_timestamp_seconds{stream="0"}': 2,
    'millrace_backlog_bytes{stream="0",source="0"}': 700,
    'millrace_backlog_files{stream="0",source="0"}': 2,
    'millrace_backlog_records{stream="0",source="0"}': 9,
    'millrace_state_keys{stream="0",step="to\\"tals\\n"}': 3,
    'millrace_watermark_timestamp_seconds{stream="0",step="1"}': 4,
  });
  expect(samples['millrace_state_bytes{stream="0",step="1"}']).toBeGreaterThan(0);
  expect(samples.millrace_process_resident_memory_bytes).toBeGreaterThan(0);
  expect(
    Object.keys(samples).filter((series) => !series.startsWith("millrace_") || /secret|\.ts/.test(series)),
  ).toEqual([]);
  expect(await scrape()).toMatchObject({ 'millrace_backlog_bytes{stream="0",source="0"}': 700 });
});

test("the alerts and the manual name only metrics that exist, and the manual names all of ours", async () => {
  const { context, get } = await served();
  await runBusyStream(context);
  const [, text] = await get("/metrics");
  const ours = namesIn(text.match(/^# TYPE .*/gm).join("\n")).filter(
    (name) => !/^millrace_(process|nodejs)_/.test(name),
  );
  expect(namesInFile("deploy/alerts.yml").length).toBeGreaterThan(5);
  expect(namesIn(text.replace(/^#.*/gm, ""))).toEqual(expect.arrayContaining(namesInFile("deploy/alerts.yml")));
  expect(
    namesInFile("docs/operating.md")
      .filter((name) => !name.endsWith("_"))
      .sort(),
  ).toEqual(ours.sort());
});

test("each Context counts its own jobs, failures and spills", async () => {
  const [busy, idle] = [await served({ [SPILL_THRESHOLD_BYTES]: 1024 }), await served()];
  await busy.scrape();
  await busy.context
    .range(20_000)
    .map((n) => [n, n])
    .reduceByKey((a, b) => a + b)
    .count();
  await expect(busy.context.range(1).foreach(() => JSON.parse("{"))).rejects.toThrow("4 attempts");
  const samples = await busy.scrape();
  expect(samples).toMatchObject({
    'millrace_jobs_total{outcome="succeeded"}': 1,
    'millrace_jobs_total{outcome="failed"}': 1,
    millrace_task_failures_total: 4,
    millrace_task_records_read_total: 20_000,
    millrace_workers: 1,
  });
  expect(samples.millrace_spill_bytes_total).toBeGreaterThan(0);
  expect(samples.millrace_shuffle_bytes_total).toBeGreaterThan(0);
  expect(await idle.scrape()).toMatchObject({ millrace_task_failures_total: 0, millrace_spill_bytes_total: 0 });
});

test("labels do not grow with restarts or with sources, and nothing goes uncounted", async () => {
  const { context, scrape } = await served();
  for (let run = 0; run < 2; run++) {
    const { ssc } = virtualStream({ context });
    ssc.union(Array.from({ length: 40 }, () => ssc.queueStream([[1]]))).foreachRDD((rdd) => rdd.count());
    await ssc.runOnce();
  }
  const counts = Object.entries(await scrape()).filter(([series]) => series.startsWith("millrace_records_in_total"));
  expect(counts).toHaveLength(33);
  expect(counts.at(-1)).toEqual(['millrace_records_in_total{stream="0",source="other"}', 16]);
});

test("updates do not pile up for ever if nobody scrapes", async () => {
  const metrics = new LazyMetrics(1);
  await new Promise((applied) => {
    for (let update = 0; update < 2000; update++) metrics.update(applied);
  });
  let isApplied = false;
  metrics.update(() => (isApplied = true));
  expect(isApplied).toBe(true);
});
