// The process of Millrace, of the hand-written loop, of bare DuckDB, or that runs a Python script.
// See contestants.mjs for what it reads and writes.
import { createInterface } from "node:readline";
import { digestOf } from "./figures.mjs";
import { peakResidentBytes } from "./resident.mjs";

const [role, master, onlyName] = process.argv.slice(2);
const workloads = onlyName
  ? [await import(`../workloads/${onlyName}.mjs`)]
  : (await import("../workloads/index.mjs")).WORKLOADS;
const OPTIONS = { millrace: {}, unwatched: {}, watched: { ui: { port: 0 } } };
const spark = { conf: { "spark.default.parallelism": 2 } };
const options = OPTIONS[role] && { master, spark, logLevel: "warn", ...OPTIONS[role] };
const sc = options && new (await import("millrace")).Context(options);

async function time(job, pairsOf = (result) => result.pairs ?? result) {
  const startedAt = performance.now();
  const result = await job();
  const ms = performance.now() - startedAt;
  const peakBytes = peakResidentBytes();
  return { ms, peakBytes, ...digestOf(await pairsOf(result)), figures: result.figures };
}

async function profile(job) {
  return (await import("./profile.mjs")).profileWorkers(job);
}

const NAMES = {
  millrace: `Millrace ${master}`,
  watched: "Millrace with its console open",
  unwatched: "Millrace with no console",
  loop: "plain loop",
  duckdb: "bare DuckDB",
};
const label = role === "python" ? "Python script" : `${NAMES[role]}, Node ${process.versions.node}`;
console.log(JSON.stringify({ label, url: await sc?.uiUrl }));
for await (const request of createInterface({ input: process.stdin })) {
  const [verb, name, path, setting] = request.split("\t");
  const workload = workloads.find((each) => each.name === name);
  const job = () => (sc ? workload.millrace(sc, path, setting) : workload[role](path));
  console.log(JSON.stringify(await (verb === "profile" ? profile(job) : time(job, workload.pairsOf))));
}
await sc?.stop();
