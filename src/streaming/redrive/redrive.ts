// What `millrace redrive` does. It has the checkpoint but not the job, and takes no lock.
import { absolutePath } from "../../storage/index.js";
import { MillraceError } from "../../support/errors.js";
import { MIB } from "../../support/units.js";
import { CheckpointView } from "../checkpoint/view.js";
import { editsOf, type EntryOptions, verdictOn } from "./entry.js";
import { type Identified, LetterFinder, type Refusal } from "./identify.js";
import { batchTimeOf, type QueuedLetter } from "./letter.js";
import { type Ledger, RedriveQueue, type Request } from "./queue.js";
import { SUPERSEDED, supersededTest } from "./rewound.js";

export interface RedriveOptions extends EntryOptions {
  readonly dryRun?: boolean | undefined;
}

export interface RedriveReport {
  readonly queued: QueuedLetter[];
  /** How many were in the queue already, and how many the stream had taken from it. */
  waiting: number;
  taken: number;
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
    refused,
    backups,
    folder: paths.length > 0 ? undefined : root,
  };
  const isNew = (found: Identified, { requests, forgottenMs }: Ledger): boolean => {
    const request = requests.get(found.letter.id);
    if (request !== undefined) report[request > lastTaken ? "waiting" : "taken"]++;
    else if (batchTimeOf(found.letter.id) <= forgottenMs) refused.push({ found, why: FORGOTTEN });
    else return true;
    return false;
  };

  const versions = new Map<string, Identified[]>();
  for await (const found of finder.find(paths)) {
    const key = `${found.letter.id} ${found.ordinal}`;
    if (isNew(found, ledger)) versions.set(key, [...(versions.get(key) ?? []), found]);
  }
  const isSuperseded = supersededTest(root, summary);
  let chosen: Chosen[] = [];
  for (const all of versions.values()) {
    const edited = all.filter(({ letter }) => Object.values(editsOf(letter)).includes(true));
    const [found, ...others] = edited.length > 0 ? edited : all;
    const verdict = others.some((other) => contentOf(other) !== contentOf(found))
      ? { why: CONFLICT }
      : (await isSuperseded(found.letter))
        ? { why: `${SUPERSEDED}. The record has gone in, or has a new letter. Delete this one.` }
        : verdictOn(found.letter, options);
    if ("why" in verdict) refused.push({ found, why: verdict.why });
    else chosen.push({ found, letter: { ...found.letter, ...verdict } });
  }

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

const contentOf = ({ letter: { text, input, header } }: Identified): string => JSON.stringify([text, input, header]);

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
