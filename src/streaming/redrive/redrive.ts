// What `millrace redrive` does. It has the checkpoint but not the job, and takes no lock.
import { absolutePath } from "../../storage/index.js";
import { MillraceError } from "../../support/errors.js";
import { MIB } from "../../support/units.js";
import { forcedKeys, isEdited } from "../../task/operators/letter-keys.js";
import { CheckpointView } from "../checkpoint/view.js";
import { claimsFor, type EntryOptions, verdictOn } from "./entry.js";
import { type Identified, LetterFinder, type Refusal } from "./identify.js";
import { batchTimeOf, contentOf, type QueuedLetter } from "./letter.js";
import { type Ledger, RedriveQueue, type Request, requestOf } from "./queue.js";
import { type PresentLetters, redoneBatches } from "./rewound.js";

export interface RedriveOptions extends EntryOptions {
  readonly dryRun?: boolean | undefined;
}

export interface RedriveReport {
  readonly queued: QueuedLetter[];
  /** How many were in the queue already, and how many the stream had taken from it. */
  waiting: number;
  taken: number;
  /** How many go in with another letter of the same source record. */
  merged: number;
  readonly refused: Refusal[];
  readonly backups: string[];
  /** The stream's dead letters, if the call named no file. */
  readonly folder: string | undefined;
}

/** The driver holds a request in memory. */
const MAX_REQUEST_CHARS = 16 * MIB;

const FORGOTTEN =
  "it is older than any letter that the checkpoint remembers, so it may have gone in already. " +
  "If it has not, send the record to the stream again. Then delete the letter.";
const CONFLICT = "it is given twice, with different edits. Keep one. For two records, put two lines in its text.";
const ROW_CONFLICT =
  "several letters of one source record have different edits, and --from-source sends that record once. " +
  'Make the same edit in the "input" of each, or edit only one.';

export async function redrive(
  given: string,
  paths: readonly string[],
  options: RedriveOptions = {},
): Promise<RedriveReport> {
  const checkpoint = absolutePath(given);
  const { summary } = await CheckpointView.open(checkpoint);
  const root =
    summary.job && !summary.job.hasDefaultDeadLetters ? summary.job.deadLetters : `${checkpoint}-dead-letters`;
  const queue = new RedriveQueue(checkpoint);
  const lastTaken = summary.lastRedriven ?? 0;
  let ledger = await queue.ledger();
  if (ledger.nextRequest <= lastTaken) {
    throw new MillraceError(
      `The checkpoint ${checkpoint} has lost files of its redrive folder, so it cannot tell which letters have gone in. ` +
        `Restore them from a backup.`,
    );
  }

  const finder = new LetterFinder(
    root,
    summary.streamId,
    summary.job ? (summary.lastWithoutIdsMs ?? -Infinity) : Infinity,
  );
  const { refused, backups } = finder;
  const report: RedriveReport = {
    queued: [],
    waiting: 0,
    taken: 0,
    merged: 0,
    refused,
    backups,
    folder: paths.length > 0 ? undefined : root,
  };
  const isNew = (found: Identified, known: Ledger): boolean => {
    const request = requestOf(found.letter, known);
    if (request !== undefined) report[request > lastTaken ? "waiting" : "taken"]++;
    else if (batchTimeOf(found.letter.id) <= known.forgottenMs) refused.push({ found, why: FORGOTTEN });
    else return true;
    return false;
  };

  const versions = new Map<string, Identified[]>();
  const presentFor = redoneBatches(root, summary, () => Promise.resolve(ledger));
  const orphans: [Identified, PresentLetters][] = [];
  for await (const given of finder.find(paths)) {
    if (!isNew(given, ledger)) continue;
    const present = await presentFor(given.letter);
    const letter = present ? present.heirOf(given.letter)?.letter : given.letter;
    if (!letter) {
      orphans.push([given, present!]);
      continue;
    }
    const [found, key] = [{ ...given, letter }, `${letter.id} ${given.ordinal}`];
    if (!present || isNew(found, ledger)) versions.set(key, [...(versions.get(key) ?? []), found]);
  }
  for (const [found, present] of orphans)
    refused.push({ found, why: `${present.orphan(found.letter).why}. Delete this one.` });
  let chosen: Chosen[] = [];
  for (const all of versions.values()) {
    const edited = all.filter(({ letter }) => isEdited(letter));
    const [found, ...others] = edited.length > 0 ? edited : all;
    const { letter } = found;
    const verdict = others.some((other) => contentOf(other.letter) !== contentOf(letter))
      ? { why: CONFLICT }
      : verdictOn(letter, options);
    if ("why" in verdict) refused.push({ found, why: verdict.why });
    else chosen.push({ found, letter: { ...letter, ...verdict, claims: claimsFor(letter, verdict.entry) } });
  }
  if (options.fromSource) chosen = oneForEachRow(chosen, report);

  chosen.sort((a, b) => slideOf(a) - slideOf(b));
  for (let { nextRequest } = ledger; chosen.length > 0;) {
    const request = firstRequestOf(chosen);
    if (options.dryRun || (await queue.add(nextRequest++, request))) {
      for (const { letter } of chosen.splice(0, request.letters.length)) report.queued.push(letter);
      continue;
    }
    ({ nextRequest } = ledger = await queue.ledger());
    chosen = chosen.filter(({ found }) => isNew(found, ledger));
  }
  return report;
}

interface Chosen {
  readonly found: Identified;
  readonly letter: QueuedLetter;
}

/** Several steps may have rejected one record of the source, or parts of it. */
function oneForEachRow(chosen: readonly Chosen[], report: RedriveReport): Chosen[] {
  const rows = new Map<unknown, Chosen[]>();
  for (const each of chosen) {
    const [key = each] = forcedKeys(each.letter);
    if (!rows.has(key)) rows.set(key, []);
    rows.get(key)!.push(each);
  }
  const rowOf = ({ letter: { entry, input, text, header } }: Chosen): string =>
    JSON.stringify([entry, input ?? text, header]);
  return [...rows.values()].flatMap((all) => {
    if (all.every(({ letter }) => letter.entry === "step")) return all;
    const edited = all.filter(({ letter }) => isEdited(letter));
    const [first, ...others] = edited.length > 0 ? edited : all;
    if (first.letter.entry === "source" && others.every((other) => rowOf(other) === rowOf(first))) {
      report.merged += all.length - 1;
      return first;
    }
    for (const { found } of all) report.refused.push({ found, why: ROW_CONFLICT });
    return [];
  });
}

const slideOf = ({ letter }: Chosen): number => (letter.entry === "step" ? (letter.redrive?.slideMs ?? 1) : 1);

function firstRequestOf(chosen: readonly Chosen[]): Request {
  const slideMs = slideOf(chosen[0]);
  const letters: QueuedLetter[] = [];
  let chars = 0;
  for (const next of chosen) {
    const isFull = chars >= MAX_REQUEST_CHARS && next.found.ordinal === 0;
    if (isFull || slideOf(next) !== slideMs) break;
    letters.push(next.letter);
    chars += JSON.stringify(next.letter).length;
  }
  return { slideMs, letters };
}
