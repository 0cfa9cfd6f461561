import { type Command, InvalidArgumentError, Option } from "commander";
import { show } from "../../support/show.js";
import { addLaunchOptions, launch } from "../launch/options.js";
import { loadQuickly } from "../load-quickly.js";
import type { SqlOptions } from "../sql/start.js";

function addText(text: string, earlier: readonly string[] = []): string[] {
  if (text.trim() === "") throw new InvalidArgumentError("It must not be empty.");
  return [...earlier, text];
}

export function addTo(program: Command): void {
  const command = program
    .command("sql")
    .summary("run SQL over files and catalog tables")
    .description("Runs the statements of -e, of -f or of standard input. On a terminal, without those, opens a prompt.")
    .addOption(
      new Option("-e, --execute <QUERY>", "statements, with ; between them").argParser(addText).conflicts("file"),
    )
    .option("-f, --file <FILE>", "a file of statements", addText)
    .option("--warehouse <DIR>", "the directory of the catalog (default: spark-warehouse)")
    .addOption(
      new Option("--format <FORMAT>", "how results are printed").choices(["table", "csv", "jsonl"]).default("table"),
    )
    .option("--sql-memory <SIZE>", "what a query may hold in memory before it spills (default: 1g)");
  addLaunchOptions(command.allowExcessArguments()).action((options: SqlOptions) => {
    if (command.args.length > 0) {
      command.error(`error: ${show(command.args[0])} has no option. Give statements with -e, or a file with -f.`);
    }
    return launch(command, async () => {
      const { startSql } = await loadQuickly<typeof import("../sql/start.js")>(
        new URL("../sql/start.js", import.meta.url),
      );
      await startSql(options);
    });
  });
}
