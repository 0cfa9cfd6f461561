import { execFile } from "node:child_process";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { projectRoot, tempDir } from "../support/files.js";

export const TSX = join(projectRoot, "node_modules/tsx/dist/cli.mjs");

const PACKAGES = {
  "node_modules/old/package.json": `{ "name": "old" }`,
  "node_modules/old/index.js": `
    const { threadId } = require("node:worker_threads");
    const calls = [];
    exports.thread = () => threadId;
    exports.settings = { threadId };
    class Token { isReal() { return calls.length >= 0; } }
    exports.token = () => new Token();
    exports.isToken = (value) => value instanceof Token;
    exports.twice = (fn) => (x) => fn(fn(x));
    exports.logged = (fn) => (x) => (calls.push(x), fn(x));`,
  "node_modules/modern/package.json": `{ "name": "modern", "type": "module", "exports": "./index.js" }`,
  "node_modules/modern/index.js": `
    import { threadId } from "node:worker_threads";
    export { Money } from "./money.js";
    export default { threadId };`,
  "node_modules/modern/money.js": `export class Money { constructor(cents) { this.cents = cents; } }`,
  "node_modules/waiting/package.json": `{ "name": "waiting", "type": "module", "exports": "./index.js" }`,
  "node_modules/waiting/index.js": `
    const state = await import("node:worker_threads");
    const own = { id: state.threadId };
    export const thread = () => own.id;
    export class Slow {}`,
};

/** A user's project, with Millrace and three small packages installed. */
export function project(files: Record<string, string>) {
  const directory = tempDir();
  for (const [name, text] of Object.entries({ ...PACKAGES, ...files })) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), text);
  }
  symlinkSync(projectRoot, join(directory, "node_modules/millrace"), "junction");
  return directory;
}

/** Runs Node in a project, and gives the JSON that it prints after `RESULT`. */
export function resultOf(cwd: string, args: string[]) {
  return new Promise((resolve, reject) => {
    execFile(process.execPath, args, { cwd, timeout: 150_000 }, (error, stdout, stderr) => {
      const json = /RESULT (.*)/.exec(stdout)?.[1];
      // Millrace's own notices are expected. A warning from Node is not.
      const warnings = stderr.replace(/^millrace: .*\n/gm, "");
      if (error || warnings || !json) reject(new Error(`${error?.message}\n${stdout}\n${stderr}`));
      else resolve(JSON.parse(json));
    });
  });
}
