import { spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";

const LINES_KEPT = 80;

/** Something that a server needs is not on this machine. The message says what, and how to get it. */
export class Unavailable extends Error {}

class Daemon {
  #lines = [];
  #events = new EventEmitter();

  constructor(name, command, args, options) {
    this.name = name;
    this.child = spawn(command, args, options);
    this.closed = once(this.child, "close");
    for (const input of [this.child.stdout, this.child.stderr]) {
      createInterface({ input }).on("line", (line) => {
        if (this.#lines.push(line) > LINES_KEPT) this.#lines.shift();
        this.#events.emit("line", line);
      });
    }
  }

  /** Resolves with the match of the next line that has one. */
  printed(pattern) {
    return new Promise((resolve, reject) => {
      const check = (line) => pattern.test(line) && this.#events.off("line", check) && resolve(pattern.exec(line));
      this.#events.on("line", check);
      this.closed.then(() => reject(new Error(`${this.name} has ended:\n${this.#lines.join("\n")}`)), reject);
    });
  }

  async stop(signal = "SIGTERM") {
    this.child.kill(signal);
    await this.closed.catch(() => undefined);
  }
}

/** Servers with a temporary folder, which stop in the opposite order to that of their start. */
export class Daemons {
  #running = [];

  constructor(name) {
    this.folder = mkdtempSync(join(tmpdir(), `millrace-${name}-`));
  }

  start(name, command, args, env = {}, user = {}) {
    const daemon = new Daemon(name, command, args, { ...user, cwd: this.folder, env: { ...process.env, ...env } });
    this.#running.push(daemon);
    return daemon;
  }

  /** Gives what `setUp` does, with a `stop`. A failure stops what had started. */
  async run(setUp, signal = "SIGTERM") {
    const stop = async () => {
      for (const daemon of this.#running.splice(0).reverse()) await daemon.stop(signal);
      rmSync(this.folder, { recursive: true, force: true });
    };
    try {
      return { ...(await setUp()), stop };
    } catch (error) {
      await stop();
      throw error;
    }
  }
}

export async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}

export const exportLine = (env) =>
  `export ${Object.entries(env)
    .map(([name, value]) => `${name}='${value.replaceAll("'", `'\\''`)}'`)
    .join(" ")}`;

/** For a command: keeps what `start` gives until Ctrl-C. */
export async function serveUntilInterrupted(start) {
  const interrupted = new Promise((resolve) => {
    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, resolve);
  });
  const servers = [];
  try {
    await start(servers);
    console.error("Press Ctrl-C to stop.");
    await interrupted;
  } catch (error) {
    if (!(error instanceof Unavailable)) throw error;
    console.error(error.message);
    process.exitCode = 1;
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
  }
}
