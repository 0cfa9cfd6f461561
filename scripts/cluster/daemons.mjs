import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";

const LINES_KEPT = 80;

/** Servers that start one by one, and stop in the opposite order. */
export class Daemons {
  #running = [];

  /** Resolves with the first line that matches `ready`. */
  start(name, command, args, { env, cwd, ready }) {
    const child = spawn(command, args, { env, cwd, stdio: ["ignore", "pipe", "pipe"] });
    const closed = once(child, "close");
    this.#running.push({ child, closed });
    const lines = [];
    return new Promise((resolve, reject) => {
      for (const input of [child.stdout, child.stderr]) {
        createInterface({ input }).on("line", (line) => {
          if (lines.push(line) > LINES_KEPT) lines.shift();
          if (ready.test(line)) resolve(ready.exec(line));
        });
      }
      closed.then(() => reject(new Error(`${name} ended before it was ready:\n${lines.join("\n")}`)), reject);
    });
  }

  async stop() {
    for (const { child, closed } of this.#running.splice(0).reverse()) {
      child.kill();
      await closed.catch(() => undefined);
    }
  }
}
