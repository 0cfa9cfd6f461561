import { type Command, Option } from "commander";
import { FOLDER_INPUT } from "../../analytics/folders.js";
import * as jobs from "../../analytics/index.js";
import { DEFAULT_TOP } from "../../analytics/ranking.js";
import { THREAD_FIELDS } from "../../analytics/threads.js";
import { VOLUME_PERIODS } from "../../analytics/volume.js";
import type { RDD } from "../../api/rdd/rdd.js";
import type { MailField, MailRecord } from "../../mail/record.js";
import { safeJson } from "../../support/show.js";
import { checkFile, wholeNumber } from "../arguments.js";
import { mailCommand, type MailCommandOptions, runWithContext } from "./command.js";
import type * as Reports from "./reports.js";

interface AnalysisOptions extends MailCommandOptions, jobs.TopOptions, jobs.VolumeOptions {
  readonly output?: string;
  readonly stopWords?: string;
}

interface Analysis<Field extends MailField, Result> {
  readonly name: string;
  readonly summary: string;
  /** The only fields that are read from each message. */
  readonly fields: readonly Field[];
  readonly headers?: readonly string[];
  readonly options?: readonly Option[];
  run(mail: RDD<Pick<MailRecord, Field>>, options: AnalysisOptions): Promise<Result>;
  /** Picks its report. The reports load a library, so they are imported only to print one. */
  report(reports: typeof Reports): (result: Result) => string;
}

function add<Field extends MailField, Result>(mail: Command, analysis: Analysis<Field, Result>): void {
  const command = mailCommand(mail, analysis.name)
    .description(analysis.summary)
    .option("--output <DIR>", "also save the result as JSON, in a directory that does not exist yet");
  for (const option of analysis.options ?? []) command.addOption(option);

  runWithContext<AnalysisOptions>(command, async (sc, options) => {
    const { fields, headers } = analysis;
    const messages = sc.mailFile(options.input, { fields, headers, onBadRecord: "skip" });
    const result = await analysis.run(messages, options);
    console.log(options.json ? safeJson(result) : analysis.report(await import("./reports.js"))(result));
    if (options.output !== undefined) await sc.parallelize([safeJson(result)], 1).saveAsTextFile(options.output);
  });
}

const topOption = (): Option =>
  new Option("--top <N>", "how many rows to show").argParser(wholeNumber(1)).default(DEFAULT_TOP);

async function wordsIn(path: string, mail: RDD<unknown>): Promise<string[]> {
  checkFile("The file of stop words", path);
  return (await mail.context.textFile(path).collect()).flatMap((line) => line.split(/[\s,]+/));
}

export function addAnalytics(mail: Command): void {
  add(mail, {
    name: "words",
    summary: "the most frequent words of the bodies, less stop words",
    fields: ["body"],
    options: [topOption(), new Option("--stop-words <FILE>", "the words to leave out (default: common English ones)")],
    run: async (messages, { top, stopWords }) =>
      jobs.topWords(messages, {
        top,
        stopWords: stopWords === undefined ? undefined : await wordsIn(stopWords, messages),
      }),
    report: (reports) => reports.wordsReport,
  });
  add(mail, {
    name: "folders",
    summary: "how many folders each user has",
    ...FOLDER_INPUT,
    run: jobs.folderStats,
    report: (reports) => reports.foldersReport,
  });
  add(mail, {
    name: "senders",
    summary: "who sends the most",
    fields: ["from"],
    options: [topOption()],
    run: (messages, { top }) => jobs.topSenders(messages, { top }),
    report: (reports) => reports.sendersReport,
  });
  add(mail, {
    name: "pairs",
    summary: "who writes to whom",
    fields: ["from", "to", "cc", "bcc"],
    options: [topOption()],
    run: (messages, { top }) => jobs.topPairs(messages, { top }),
    report: (reports) => reports.pairsReport,
  });
  add(mail, {
    name: "volume",
    summary: "how many messages were sent in each period",
    fields: ["dateUtcEpoch"],
    options: [new Option("--by <PERIOD>", "the period, in UTC").choices(VOLUME_PERIODS).default("month")],
    run: (messages, { by }) => jobs.mailVolume(messages, { by }),
    report: (reports) => reports.volumeReport,
  });
  add(mail, {
    name: "attachments",
    summary: "attachments by type, and the largest",
    fields: ["attachments"],
    options: [topOption()],
    run: (messages, { top }) => jobs.attachmentStats(messages, { top }),
    report: (reports) => reports.attachmentsReport,
  });
  add(mail, {
    name: "threads",
    summary: "who replies to whom, and the longest threads",
    fields: THREAD_FIELDS,
    options: [topOption()],
    run: (messages, { top }) => jobs.threadStats(messages, { top }),
    report: (reports) => reports.threadsReport,
  });
}
