import { MIB } from "../../support/units.js";
import { EXIT_FAILURE } from "../failure.js";

const RELAUNCHED = "MILLRACE_RELAUNCHED";
const HEAP_FLAG = "--max-old-space-size";
const PARENT_PIPE_FD = 3;
const FORWARDED_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGWINCH"] as const;

/** Runs this same command in a child process with the given heap size, and exits with the child's status. */
async function relaunch(heapBytes: number): Promise<void> {
  const { spawn } = await import("node:child_process");
  const heapFlag = `${HEAP_FLAG}=${Math.ceil(heapBytes / MIB)}`;
  const child = spawn(process.execPath, [...process.execArgv, heapFlag, ...process.argv.slice(1)], {
    env: { ...process.env, [RELAUNCHED]: "1" },
    stdio: ["inherit", "inherit", "inherit", "pipe"],
    // In this process group the child would get Ctrl-C twice, and a stream treats a second signal as "exit at once".
    detached: process.platform !== "win32",
  });
  for (const signal of FORWARDED_SIGNALS) process.on(signal, () => child.kill(signal));
  child.on("exit", (code, signal) => {
    process.exitCode = code ?? EXIT_FAILURE;
    if (signal) process.removeAllListeners(signal).kill(process.pid, signal);
  });
}

async function setUpRelaunchedProcess(): Promise<void> {
  const [{ Socket }, { setFlagsFromString }] = await Promise.all([import("node:net"), import("node:v8")]);
  delete process.env[RELAUNCHED];
  // The flag has sized this thread's heap. Left set, it would also override the limit of every worker.
  setFlagsFromString(`${HEAP_FLAG}=0`);
  process.execArgv = process.execArgv.filter((flag) => !flag.startsWith(HEAP_FLAG));
  // The parent cannot forward SIGKILL, so the child exits when the parent's end of this pipe closes.
  const parentPipe = new Socket({ fd: PARENT_PIPE_FD, writable: false });
  parentPipe.on("close", () => process.kill(process.pid, "SIGKILL"));
  parentPipe.resume().unref();
}

/** Calls `start` in a process whose main thread has that much heap. V8 sizes a heap only at start-up. */
export async function withDriverMemory(heapBytes: number | undefined, start: () => Promise<void>): Promise<void> {
  if (heapBytes === undefined) return start();
  if (process.env[RELAUNCHED] === undefined) return relaunch(heapBytes);
  await setUpRelaunchedProcess();
  return start();
}
