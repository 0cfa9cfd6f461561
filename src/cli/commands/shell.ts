import type { Command } from "commander";
import { addLaunchOptions, launch } from "../launch/options.js";

export function addTo(program: Command): void {
  const command = program
    .command("shell")
    .summary("open a JavaScript prompt with sc ready")
    .description("Opens a JavaScript prompt with a Context named sc, or runs the script on standard input.");
  addLaunchOptions(command).action(() => launch(command, async () => (await import("../shell/start.js")).startShell()));
}
