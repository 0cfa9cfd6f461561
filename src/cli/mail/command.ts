// What the subcommands of `millrace mail` share.
import type { Command } from "commander";
import type { Context } from "../../api/context.js";
import { addLaunchOptions, launch } from "../launch/options.js";

export interface MailCommandOptions {
  readonly input: string;
  readonly json?: boolean;
}

/** A subcommand with `--input` and `--json`. */
export function mailCommand(mail: Command, name: string): Command {
  return mail
    .command(name)
    .requiredOption(
      "--input <PATH>",
      "a file, directory, glob or comma list of Maildir, .eml, .emlx, .msg, mbox, PST or Avro",
    )
    .option("--json", "print the result as JSON");
}

/** Adds the options of `millrace run`, and makes `job` the command's action. Its Context is stopped when it ends. */
export function runWithContext<Options extends MailCommandOptions>(
  command: Command,
  job: (sc: Context, options: Options) => Promise<void>,
): void {
  addLaunchOptions(command).action((options: Options) =>
    launch(command, async () => {
      const { Context } = await import("../../api/context.js");
      const sc = new Context();
      try {
        await job(sc, options);
      } finally {
        await sc.stop();
      }
    }),
  );
}
