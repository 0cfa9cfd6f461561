// Runs `millrace feed` on a thread, where it cannot outlive the example and Ctrl-C does not reach it.
import { once } from "node:events";
import { existsSync, readdirSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { Worker } from "node:worker_threads";

/** Two minutes' worth: a feed that never ends must not fill the disk. */
const COPIES_TO_KEEP = 40;

export interface Address {
  readonly host: string;
  readonly port: number;
}

export interface Feeder {
  stop(): Promise<void>;
}

function millraceCommand(): string {
  const require = createRequire(import.meta.url);
  const manifest = require.resolve("millrace/package.json");
  return join(dirname(manifest), (require(manifest) as { bin: { millrace: string } }).bin.millrace);
}

/** Resolves once the feed has begun. If the feed fails, it prints its error, and the example exits. */
async function startFeed(args: readonly string[]): Promise<Feeder> {
  const thread = new Worker(millraceCommand(), { argv: ["feed", ...args], stdout: true });
  const exitOnFailure = (exitCode: number): void => {
    // The thread's message is still on its way to standard error.
    if (exitCode !== 0) setImmediate(() => process.exit(exitCode));
  };
  thread.on("exit", exitOnFailure);
  await once(thread.stdout, "data");
  return {
    async stop() {
      await thread.off("exit", exitOnFailure).terminate();
    },
  };
}

/** Copies a file into a directory every few seconds. The copies are removed at exit, so no later run counts them. */
export function feedDirectory(file: string, directory: string, pace: readonly string[] = []): Promise<Feeder> {
  const prefix = `feed-${Date.now()}-${process.pid}`;
  process.once("exit", () => {
    const names = existsSync(`${directory}/`) ? readdirSync(directory) : [];
    for (const name of names.filter((name) => name.includes(prefix))) rmSync(join(directory, name), { force: true });
  });
  return startFeed(["dir", "--prefix", prefix, "--keep", `${COPIES_TO_KEEP}`, ...pace, "--", file, directory]);
}

/** Listens at an address, and sends a file once to whoever connects. */
export function feedSocket(file: string, { host, port }: Address): Promise<Feeder> {
  return startFeed(["socket", "--host", host, "--port", `${port}`, "--", file]);
}
