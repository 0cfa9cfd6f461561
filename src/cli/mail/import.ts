import { type Command, InvalidArgumentError, Option } from "commander";
import { WRITTEN_CODECS } from "../../formats/avro/options.js";
import { PERIODS } from "../../mail/import-task.js";
import { importMail, type ImportOptions, type ImportSummary } from "../../mail/import.js";
import { errorMessage } from "../../support/errors.js";
import { asOneLine } from "../../support/show.js";
import { parseSize } from "../../support/units.js";
import { wholeNumber } from "../arguments.js";
import { mailCommand, type MailCommandOptions, runWithContext } from "./command.js";

export function addImport(mail: Command): void {
  const command = mailCommand(mail, "import")
    .summary("parse mail once, and store it as Avro")
    .description(
      "Parses mail in parallel and writes MailRecords as Avro. What cannot be read is set aside and counted.",
    )
    .requiredOption("--output <DIR>", "a directory that does not exist yet")
    .addOption(new Option("--partition-by <PERIOD>", "a directory for each period, in UTC").choices(PERIODS))
    .addOption(new Option("--codec <CODEC>", "how blocks are compressed").choices(WRITTEN_CODECS).default("snappy"))
    .option("--max-message-size <SIZE>", "set aside a larger message (default: 256m)", sizeInBytes)
    .option("--max-depth <N>", "set aside a message whose parts nest deeper (default: 256)", wholeNumber(1));

  runWithContext<MailCommandOptions & ImportOptions>(command, async (sc, options) => {
    const { input, output, partitionBy, codec, maxMessageSize, maxDepth } = options;
    const stop = new AbortController();
    // Cancelling the job removes the unfinished output, which the default exit on a signal would leave behind.
    for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => stop.abort());
    const { signal } = stop;
    const summary = await importMail(sc.driver, {
      input,
      output,
      partitionBy,
      codec,
      maxMessageSize,
      maxDepth,
      signal,
    });
    for (const { origin, reason } of summary.firstSetAside) console.error(asOneLine(`Set aside ${origin}: ${reason}.`));
    console.log(options.json ? asJson(summary) : describe(summary));
  });
}

function sizeInBytes(text: string): number {
  try {
    return parseSize("It", /^\d+$/.test(text) ? Number(text) : text);
  } catch (error) {
    throw new InvalidArgumentError(errorMessage(error));
  }
}

function asJson({ read, written, setAside, output, setAsidePath }: ImportSummary): string {
  return JSON.stringify({ read, written, setAside, output, setAsidePath });
}

function describe({ read, written, setAside, output, setAsidePath }: ImportSummary): string {
  const width = String(read).length;
  const row = (label: string, count: number, path: string | null): string =>
    `${label.padEnd(10)}${String(count).padStart(width)}  ${path ?? ""}`.trimEnd();
  return [row("read", read, null), row("written", written, output), row("set aside", setAside, setAsidePath)].join(
    "\n",
  );
}
