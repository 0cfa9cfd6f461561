import { type Command, Option } from "commander";
import { FLINK_FIELDS, saveAsFlinkMail } from "../../analytics/flink.js";
import { safeJson } from "../../support/show.js";
import { mailCommand, type MailCommandOptions, runWithContext } from "./command.js";

export function addExport(mail: Command): void {
  const command = mailCommand(mail, "export")
    .summary("write mail as Flink's Mail Data Set")
    .description("Writes MessageID, Timestamp, Sender, Subject, Body and Replied-To, delimited by #|# and ##//##.")
    .addOption(new Option("--format <FORMAT>", "the layout").choices(["flink"]).default("flink"))
    .requiredOption("--output <DIR>", "a directory that does not exist yet");

  runWithContext<MailCommandOptions & { readonly output: string }>(command, async (sc, { input, output, json }) => {
    const stop = new AbortController();
    // Cancelling the job removes the unfinished output, which the default exit on a signal would leave behind.
    for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => stop.abort());
    const messages = sc.mailFile(input, { fields: FLINK_FIELDS, onBadRecord: "skip" });
    const written = await saveAsFlinkMail(messages, output, { signal: stop.signal });
    console.log(json ? safeJson({ written, output }) : `written  ${written}  ${output}`);
  });
}
