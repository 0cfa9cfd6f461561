import { setFlagsFromString } from "node:v8";

const V8_OF_NODE_24 = 13;

/** V8 lets this flag override the limit of every heap made later. The driver's own heap has its size already. */
function keepHeapFlagFromWorkers(): void {
  const flags = [...process.execArgv, process.env.NODE_OPTIONS].join(" ");
  if (/--max[-_]old[-_]space[-_]size/.test(flags)) setFlagsFromString("--max-old-space-size=0");
}

/**
 * A thread is ended, when it is cancelled or its heap is full, by an interrupt that every loop must look for. V8's loop
 * unrolling can drop that check from a loop around one of fixed length, as in `new Array(1000)`. The thread then
 * cannot be stopped, and its heap grows until the process aborts or the machine has no memory left.
 */
function keepLoopsInterruptible(): void {
  if (parseInt(process.versions.v8) >= V8_OF_NODE_24) setFlagsFromString("--no-turboshaft-loop-unrolling");
}

/** V8's flags hold for the whole process: a worker cannot be given its own. */
export function setFlagsForWorkers(): void {
  keepHeapFlagFromWorkers();
  keepLoopsInterruptible();
}
