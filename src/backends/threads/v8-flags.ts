import { setFlagsFromString } from "node:v8";

const V8_OF_NODE_24 = 13;

/**
 * `--max-old-space-size` would override each worker's heap limit. Clearing it does not affect the driver's existing
 * heap.
 */
function keepHeapFlagFromWorkers(): void {
  const flags = [...process.execArgv, process.env.NODE_OPTIONS].join(" ");
  if (/--max[-_]old[-_]space[-_]size/.test(flags)) setFlagsFromString("--max-old-space-size=0");
}

/**
 * V8 terminates a thread, on cancellation or a full heap, through an interrupt check in every loop. Its loop unrolling
 * can drop that check from a loop that contains a fixed-length loop, as in `new Array(1000)`. The thread then cannot be
 * stopped, and its heap grows until the process aborts or the machine has no memory left.
 */
function keepLoopsInterruptible(): void {
  if (parseInt(process.versions.v8) >= V8_OF_NODE_24) setFlagsFromString("--no-turboshaft-loop-unrolling");
}

/** V8's flags hold for the whole process: a worker cannot be given its own. */
export function setFlagsForWorkers(): void {
  keepHeapFlagFromWorkers();
  keepLoopsInterruptible();
}
