// A contestant that is a whole command, timed from its launch to its exit.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { digestOf } from "./figures.mjs";
import { workPath } from "./inputs.mjs";
import { peakResidentBytes } from "./resident.mjs";

const SAMPLE_EVERY_MS = 20;

/**
 * Runs a command in a new directory, where its standard output is the file `stdout`. `pairsOf` reads the result from
 * that directory, and is not timed.
 */
export async function timeCommand({ command, args, env }, pairsOf) {
  const cwd = mkdtempSync(workPath("command-"));
  const files = ["stdout", "stderr"].map((name) => openSync(join(cwd, name), "w"));
  let peakBytes = 0;
  let sampler;
  try {
    const launchedAt = performance.now();
    const child = spawn(command, args, { cwd, env: { ...process.env, ...env }, stdio: ["ignore", ...files] });
    sampler = setInterval(() => (peakBytes = peakResidentBytes(child.pid) ?? peakBytes), SAMPLE_EVERY_MS);
    const [code, signal] = await once(child, "exit");
    const ms = performance.now() - launchedAt;
    clearInterval(sampler);
    if (code !== 0) throw new Error(`${command} ended with ${code ?? signal}:\n${readFileSync(join(cwd, "stderr"))}`);
    return { ms, peakBytes, ...digestOf(await pairsOf(cwd)) };
  } finally {
    clearInterval(sampler);
    files.forEach((file) => closeSync(file));
    rmSync(cwd, { recursive: true });
  }
}
