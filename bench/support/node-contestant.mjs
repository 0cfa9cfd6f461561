// The process of Millrace, or of the hand-written loop. See contestants.mjs for what it reads and writes.
import { createHash } from "node:crypto";
import { createInterface } from "node:readline";
import { WORKLOADS } from "../workloads/index.mjs";
import { profileWorkers } from "./profile.mjs";

const sc = process.argv[2] === "millrace" ? new (await import("millrace")).Context({ master: "local[2]" }) : undefined;

async function time(job) {
  const startedAt = performance.now();
  const pairs = await job();
  const ms = performance.now() - startedAt;
  const lines = pairs.map(([key, value]) => `${key}\t${value}\n`).sort();
  return { ms, records: lines.length, digest: createHash("sha256").update(lines.join("")).digest("hex") };
}

console.log(JSON.stringify({ label: `${sc ? "Millrace local[2]" : "plain loop"}, Node ${process.versions.node}` }));
for await (const request of createInterface({ input: process.stdin })) {
  const [verb, name, path] = request.split("\t");
  const workload = WORKLOADS.find((each) => each.name === name);
  const job = () => (sc ? workload.millrace(sc, path) : workload.loop(path));
  console.log(JSON.stringify(await (verb === "profile" ? profileWorkers(job) : time(job))));
}
await sc?.stop();
