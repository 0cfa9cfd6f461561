import { redrive, type RedriveOptions, type RedriveReport } from "../../streaming/redrive/redrive.js";
import { asPlainText } from "../../support/show.js";
import { EXIT_FAILURE } from "../failure.js";

export interface RedriveFlags extends RedriveOptions {
  readonly checkpoint: string;
}

const MAX_NAMED = 20;

const letters = (count: number): string => (count === 1 ? "1 dead letter" : `${count} dead letters`);

function summaryOf({ queued, waiting, taken, merged, refused, folder }: RedriveReport, dryRun: boolean): string[] {
  const atSteps = queued.filter(({ entry }) => entry === "step").length;
  const lines = [
    queued.length > 0 && `${dryRun ? "Would queue" : "Queued"} ${letters(queued.length)}.`,
    atSteps > 0 && `Of those, ${atSteps} will go in at the step or output that rejected them, and not at the source.`,
    merged > 0 && `Skipped ${letters(merged)} whose source record goes in with another letter.`,
    queued.length > 0 && !dryRun && "A running stream takes them in its next batch, and a stopped one in its next run.",
    waiting > 0 && `Skipped ${letters(waiting)} that an earlier call has already queued.`,
    taken > 0 && `Skipped ${letters(taken)} that had already gone in.`,
  ].filter((line) => line !== false);
  if (queued.length > 0) return lines;
  const isEmpty = lines.length === 0 && refused.length === 0 && folder !== undefined;
  return [
    isEmpty ? `Nothing to redrive: the stream has no dead letters in ${folder}.` : "Nothing to redrive.",
    ...lines,
  ];
}

/** Letters with the same reason are listed together. */
function refusalsOf({ refused }: RedriveReport): string[] {
  const places = new Map<string, string[]>();
  for (const { found, why } of refused) {
    if (!places.has(why)) places.set(why, []);
    places.get(why)!.push(`  ${found.letter.origin} (${found.path}:${found.line})`);
  }
  return [...places].flatMap(([why, named]) => [
    `Left out ${letters(named.length)}: ${why}`,
    ...named.slice(0, MAX_NAMED),
    ...(named.length > MAX_NAMED ? [`  and ${named.length - MAX_NAMED} more`] : []),
  ]);
}

export async function runRedrive(files: readonly string[], flags: RedriveFlags): Promise<void> {
  const report = await redrive(flags.checkpoint, files, flags);
  for (const line of summaryOf(report, flags.dryRun === true)) console.log(asPlainText(line));
  const notes = report.backups.map((path) => `Did not read ${path}, which looks like a backup. To use it, name it.`);
  for (const line of [...notes, ...refusalsOf(report)]) console.error(asPlainText(line));
  if (report.refused.length > 0) process.exitCode = EXIT_FAILURE;
}
