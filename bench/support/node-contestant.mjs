// The process of Millrace, of the hand-written loop, or that runs a Python script. See contestants.mjs for what it reads and writes.
import { createHash } from "node:crypto";
import { createInterface } from "node:readline";
import { WORKLOADS } from "../workloads/index.mjs";
import { profileWorkers } from "./profile.mjs";

const role = process.argv[2];
const sc = role === "millrace" ? new (await import("millrace")).Context({ master: "local[2]" }) : undefined;

async function time(job, pairsOf = (result) => result) {
  const startedAt = performance.now();
  const result = await job();
  const ms = performance.now() - startedAt;
  const lines = (await pairsOf(result)).map(([key, value]) => `${key}\t${value}\n`).sort();
  return { ms, records: lines.length, digest: createHash("sha256").update(lines.join("")).digest("hex") };
}

const label =
  role === "python" ? "Python script" : `${sc ? "Millrace local[2]" : "plain loop"}, Node ${process.versions.node}`;
console.log(JSON.stringify({ label }));
for await (const request of createInterface({ input: process.stdin })) {
  const [verb, name, path] = request.split("\t");
  const workload = WORKLOADS.find((each) => each.name === name);
  const job = () => (sc ? workload.millrace(sc, path) : workload[role](path));
  console.log(JSON.stringify(await (verb === "profile" ? profileWorkers(job) : time(job, workload.pairsOf))));
}
await sc?.stop();
