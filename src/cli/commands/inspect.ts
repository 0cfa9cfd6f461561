import { type Command, Option } from "commander";
import { FILE_STATUSES } from "../../streaming/receipts/reports.js";
import { timeMs, wholeNumber } from "../arguments.js";
import type { BatchesFlags, FilesFlags } from "../inspect/receipts.js";
import type { StateFlags } from "../inspect/state.js";

const loadReceipts = () => import("../inspect/receipts.js");

export function addTo(program: Command): void {
  const inspect = program
    .command("inspect")
    .summary("show what a stream has read, written and holds")
    .description("Reads the checkpoint of a running or a stopped stream, and changes nothing.");
  const subcommand = (name: string): Command =>
    inspect
      .command(name)
      .requiredOption("--checkpoint <DIR>", "the stream's checkpoint")
      .option("--json", "print one JSON array");

  subcommand("files")
    .description("list each file, with its status, its counts and its batches")
    .argument("[NAME]", "a name or a path; or else a glob, or a part of a name")
    .addOption(new Option("--status <STATUS>", "only the files that have this status").choices(FILE_STATUSES))
    .option("--limit <N>", "only the last N", wholeNumber(1))
    .action(async (name: string | undefined, flags: FilesFlags) => (await loadReceipts()).inspectFiles(name, flags));

  subcommand("batches")
    .description("list each batch, with its inputs, its counts and its outputs")
    .option("--since <TIME>", "from a batch time in ms, an ISO 8601 time, or so long ago, such as 24h", timeMs)
    .option("--until <TIME>", "up to such a time", timeMs)
    .option("--skip-empty", "leave out the batches that had no input and wrote no record")
    .option("--limit <N>", "only the last N", wholeNumber(1))
    .action(async (flags: BatchesFlags) => (await loadReceipts()).inspectBatches(flags));

  subcommand("state")
    .description("list a step's keys and values as of the last commit, or with no --step, the steps")
    .option("--step <NAME>", "a step that holds state or windows")
    .option("--key <KEY>", "only this key: a string as it is, or any key as JSON")
    .action(async (flags: StateFlags) => (await import("../inspect/state.js")).inspectState(flags));
}
