import { execFile } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

/** The environment of a user's terminal, without what `npm test` adds: its settings and our node_modules/.bin. */
export const userEnvironment = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^npm_(?!config_(registry|cache)$)/.test(name)),
  ),
  PATH: process.env.PATH.replace(/[^:]*node_modules\/\.bin:/g, ""),
  npm_config_prefer_offline: "true",
  npm_config_audit: "false",
  npm_config_fund: "false",
  // npx must never fetch a stranger's package because ours is missing.
  npm_config_yes: "false",
};

/** Gives what a program prints, and rejects with all of its output if it fails or outlasts the limit. */
export function run(cwd: string, [program, ...args]: string[], timeoutMs = 500_000) {
  return new Promise<string>((resolve, reject) => {
    const options = { cwd, env: userEnvironment, timeout: timeoutMs, maxBuffer: Infinity };
    const child = execFile(program, args, options, (error, stdout) => {
      if (error || child.killed) reject(new Error(`${error?.message ?? `${program} timed out.`}\n${stdout}`));
      else resolve(stdout);
    });
  });
}

export function writeFiles(directory: string, files: Record<string, string>) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), text);
  }
  return directory;
}
