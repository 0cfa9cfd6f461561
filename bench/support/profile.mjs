import { EventEmitter, once } from "node:events";
import { writeFileSync } from "node:fs";
import { Session } from "node:inspector/promises";
import { basename, relative } from "node:path";
import { workPath } from "./inputs.mjs";

const HOTTEST_SHOWN = 10;
const USER = "the user's functions, with the built-ins that they call";
const ENGINE = "the engine, with reading and decoding";
const RUNTIME = new Map([
  ["(garbage collector)", "garbage collection"],
  ["(program)", "the rest of V8 and Node"],
]);

/** Connects to the workers that are running now, and gives for each a function that sends it an inspector command. */
async function attachToWorkers(session) {
  const workers = [];
  const replies = new EventEmitter();
  let lastId = 0;
  session.on("NodeWorker.receivedMessageFromWorker", ({ params }) => {
    const { id, result, error } = JSON.parse(params.message);
    if (id !== undefined) replies.emit(error ? "error" : `reply ${id}`, error ?? result);
  });
  session.on("NodeWorker.attachedToWorker", ({ params: { sessionId } }) => {
    workers.push(async (method) => {
      const id = ++lastId;
      const reply = once(replies, `reply ${id}`);
      await session.post("NodeWorker.sendMessageToWorker", { sessionId, message: JSON.stringify({ id, method }) });
      return (await reply)[0];
    });
  });
  await session.post("NodeWorker.enable", { waitForDebuggerOnStart: false });
  return workers;
}

/** Each sample's time, with the frame that answers for it: a built-in's time goes to the function that called it. */
function* samplesOf({ nodes, samples, timeDeltas }) {
  const byId = new Map(nodes.map((node) => [node.id, node]));
  const parents = new Map(nodes.flatMap((node) => (node.children ?? []).map((child) => [child, node])));
  for (const [index, id] of samples.entries()) {
    let node = byId.get(id);
    while (node && node.callFrame.scriptId === "0") node = parents.get(node.id);
    yield { frame: (node ?? byId.get(id)).callFrame, micros: timeDeltas[index] };
  }
}

function ownerOf({ functionName, url }) {
  return RUNTIME.get(functionName) ?? (/bench[\\/]workloads[\\/]/.test(url) ? USER : ENGINE);
}

function nameOf({ functionName, url, lineNumber }) {
  return `${functionName || "(anonymous)"} ${url && `${basename(url)}:${lineNumber + 1}`}`;
}

const microsIn = (samples) => samples.reduce((sum, { micros }) => sum + micros, 0);

function sharesBy(keyOf, samples) {
  const total = microsIn(samples);
  const shares = new Map();
  for (const { frame, micros } of samples) shares.set(keyOf(frame), (shares.get(keyOf(frame)) ?? 0) + micros / total);
  return [...shares].map(([name, share]) => ({ name, share })).sort((a, b) => b.share - a.share);
}

/** Runs a job once more on warm workers, under the CPU profiler, and says where their time went. */
export async function profileWorkers(job) {
  const session = new Session();
  session.connect();
  const workers = await attachToWorkers(session);
  const tellAll = (method) => Promise.all(workers.map((tell) => tell(method)));
  await tellAll("Profiler.enable");
  await tellAll("Profiler.start");
  await job();
  const profiles = (await tellAll("Profiler.stop")).map(({ profile }) => profile);
  session.disconnect();

  const files = profiles.map((profile, index) => {
    const path = workPath(`worker-${index}.cpuprofile`);
    writeFileSync(path, JSON.stringify(profile));
    return relative(process.cwd(), path);
  });
  const samples = profiles.flatMap((profile) => [...samplesOf(profile)]);
  const busy = samples.filter(({ frame }) => frame.functionName !== "(idle)");
  return {
    shares: sharesBy(ownerOf, busy),
    hottest: sharesBy(nameOf, busy).slice(0, HOTTEST_SHOWN),
    idleShare: 1 - microsIn(busy) / microsIn(samples),
    files,
  };
}
