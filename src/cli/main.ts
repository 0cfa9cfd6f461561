#!/usr/bin/env node
import { Command, CommanderError } from "commander";
import { exitOnClosedPipe } from "../support/closed-pipe.js";
import { EXIT_USAGE, exitOnUncaughtErrors, exitWithFailure } from "./failure.js";
import { packageVersion } from "./manifest.js";

const COMMANDS = new Map<string, () => Promise<{ addTo(program: Command): void }>>([
  ["init", () => import("./commands/init.js")],
  ["run", () => import("./commands/run.js")],
  ["shell", () => import("./commands/shell.js")],
  ["example", () => import("./commands/example.js")],
  ["stream", () => import("./commands/stream.js")],
  ["rewind", () => import("./commands/rewind.js")],
  ["redrive", () => import("./commands/redrive.js")],
  ["inspect", () => import("./commands/inspect.js")],
  ["feed", () => import("./commands/feed.js")],
  ["sql", () => import("./commands/sql.js")],
  ["mail", () => import("./commands/mail.js")],
]);

async function main(args: readonly string[]): Promise<void> {
  const program = new Command("millrace")
    .description("Spark's streaming model for Node.js.")
    .version(packageVersion())
    .enablePositionalOptions()
    .showHelpAfterError("Add --help to see the usage.")
    .exitOverride();
  // Load only the named command. All are loaded only for help or for an unknown name.
  const named = COMMANDS.get(args[0]);
  for (const load of named ? [named] : COMMANDS.values()) (await load()).addTo(program);
  await program.parseAsync(args, { from: "user" });
}

exitOnClosedPipe();
exitOnUncaughtErrors();
main(process.argv.slice(2)).catch((error: unknown) => {
  // Commander has already printed its message.
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : EXIT_USAGE;
  else exitWithFailure(error);
});
