import { resolve } from "node:path";
import type { Command } from "commander";
import { createProject } from "../init/project.js";

/** Quotes a path as one shell word, which `cd` does not mistake for an option. */
function asArgument(path: string): string {
  const word = path.startsWith("-") ? `./${path}` : path;
  if (/^[\w./:@+-]+$/.test(word)) return word;
  return process.platform === "win32" ? `"${word}"` : `'${word.replaceAll("'", "'\\''")}'`;
}

export function addTo(program: Command): void {
  program
    .command("init")
    .summary("make a new project")
    .description("Makes a small project: a streaming job, a test of it, and a start script. It overwrites nothing.")
    .argument("<DIR>", "the project's directory, which is created if it is missing")
    .action((directory: string) => {
      createProject(directory);
      const cd = resolve(directory) === process.cwd() ? [] : [`cd ${asArgument(directory)}`];
      const commands = [...cd, "npm install", "npm test", "npm start"];
      console.log(`Made a project in ${resolve(directory)}. Next:\n\n  ${commands.join("\n  ")}`);
    });
}
