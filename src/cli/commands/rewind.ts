import { type Command, Option } from "commander";
import { addName, timeMs } from "../arguments.js";
import type { RewindFlags } from "../rewind/start.js";

export function addTo(program: Command): void {
  const command = program
    .command("rewind")
    .summary("have a stopped stream redo its batches from some time on")
    .description(
      "Takes a stopped stream's state back, so that its next run redoes every batch from then on, with the same " +
        "times and input, through the job's present code. The stream must have run with keepHistory.",
    )
    .requiredOption("--checkpoint <DIR>", "the stream's checkpoint")
    .option("--to <TIME>", "a batch time in ms, an ISO 8601 time, or how long ago, such as 24h", timeMs)
    .option("--dry-run", "print the plan, and change nothing")
    .option("--waive <OUTPUT>", "give the batches again to an output that cannot be undone; may be repeated", addName)
    .option("--skip <OUTPUT>", "leave an output out of the redone batches; may be repeated", addName)
    .option("--allow-missing", "redo the batches without the input that is gone")
    .addOption(
      new Option("--cancel", "take back a rewind that no run has begun").conflicts([
        "to",
        "dryRun",
        "waive",
        "skip",
        "allowMissing",
      ]),
    )
    .action(async (flags: RewindFlags) => {
      if (flags.to === undefined && !flags.cancel) command.error("error: Give --to, the time to go back to.");
      await (await import("../rewind/start.js")).startRewind(flags);
    });
}
