import type { Command } from "commander";
import type { RedriveFlags } from "../redrive/run.js";

export function addTo(program: Command): void {
  program
    .command("redrive")
    .summary("send a stream's dead letters through its job again")
    .description(
      "Queues dead letters in a stream's checkpoint, each at most once. A running stream takes them in its next batch, " +
        "and a stopped one in its next run. It fails if it has to leave a letter out, and says why.",
    )
    .argument("[FILE...]", "files or folders of dead letters, edited or not (default: all that have not gone in yet)")
    .requiredOption("--checkpoint <DIR>", "the stream's checkpoint")
    .option("--from-source", "send the letters of steps through the whole job, even if an output gets a record twice")
    .option("--allow-duplicates", "also take the letters of steps below a sliding window or updateStateByKey")
    .option("--dry-run", "say what would be queued, and change nothing")
    .action(async (files: string[], flags: RedriveFlags) =>
      (await import("../redrive/run.js")).runRedrive(files, flags),
    );
}
