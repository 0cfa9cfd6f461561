import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { dirname, join } from "node:path";
import { afterEach } from "@jest/globals";
import { projectRoot, tempDir } from "../support/files.js";

export const COMMAND = join(projectRoot, "dist/src/cli/main.js");

const running = new Set<ChildProcess>();
afterEach(() => running.forEach((child) => child.kill("SIGKILL")));

interface Settings {
  cwd?: string;
  env?: Record<string, string>;
  /** Standard input. With `null` it is left open. */
  input?: string | null;
}

/** Starts a program as the leader of a process group, as a terminal would. */
export function startProgram(program: string, args: string[], { cwd = tempDir(), env, input = "" }: Settings = {}) {
  const child = spawn(program, args, { cwd, env: { ...process.env, ...env }, detached: true });
  running.add(child);
  if (input !== null) child.stdin.end(input);
  const seen = { stdout: "", stderr: "" };
  child.stdout.setEncoding("utf8").on("data", (text) => (seen.stdout += text));
  child.stderr.setEncoding("utf8").on("data", (text) => (seen.stderr += text));
  const ended = once(child, "close").then(([code, signal]) => {
    running.delete(child);
    return { code, signal, ...seen };
  });

  let readUpTo = 0;
  /** Waits for standard output that matches, after the previous match. */
  async function printed(pattern: RegExp) {
    for (;;) {
      const match = pattern.exec(seen.stdout.slice(readUpTo));
      if (match) {
        readUpTo += match.index + match[0].length;
        return match;
      }
      if (!running.has(child)) throw new Error(`It ended without printing ${pattern}:\n${seen.stdout}${seen.stderr}`);
      await Promise.race([once(child.stdout, "data"), ended]);
    }
  }
  return { child, ended, printed, pressControlC: () => process.kill(-child.pid!, "SIGINT") };
}

export const start = (args: string[], settings?: Settings) =>
  startProgram(process.execPath, [COMMAND, ...args], settings);

export const millrace = (args: string[], settings?: Settings) => start(args, settings).ended;

/** A directory, outside any project, with these files. */
export function directoryWith(files: Record<string, string>) {
  const directory = tempDir();
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), text);
  }
  return directory;
}

export async function listenOnLoopback() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  return { server, port: (server.address() as AddressInfo).port };
}

export async function freePort() {
  const { server, port } = await listenOnLoopback();
  await once(server.close(), "close");
  return port;
}
