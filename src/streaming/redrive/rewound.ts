// A rewind may redo a letter's own batch. The letter then counts only through its heir: the new letter of the same record.
import { heirKeys, type KeyedLetter, keysOf, withEditsOf } from "../../task/operators/letter-keys.js";
import type { JournalSummary } from "../checkpoint/journal-records.js";
import { deadLettersPathOf } from "../dead-letters.js";
import { batchTimeOf, type Letter, type QueuedLetter } from "./letter.js";
import { type FoundLetter, lettersInFolder } from "./letter-files.js";
import { claimsOf, type Ledger, requestOf } from "./queue.js";

export interface Heir extends FoundLetter {
  readonly letter: KeyedLetter;
}

/** Why an old letter has no heir. */
export interface Orphan {
  readonly why: string;
  /** Whether the user may have yet to deal with its record. */
  readonly isRejected: boolean;
}

const IF_MOVED =
  "If a window has been added, changed or removed, another batch may reject it instead. Then make any edit in that batch's letter, and redrive it";

const placeOf = ({ source, file, line, redrive }: Letter): string | undefined =>
  line === undefined ? redrive?.rowKey : JSON.stringify([source, file, line]);

const stepsOf = ({ redrive }: Letter): string[] => redrive?.step?.split("-") ?? [];

/** The letters that a batch now has. */
export class PresentLetters {
  private readonly byKey = new Map<string, Heir[]>();
  /** Those that `heirOf` has given, which are thus no other old letter in a new form. */
  private readonly given = new Set<Heir>();

  private constructor(private readonly ledger: Ledger) {}

  static async in(folder: string, ledger: Ledger): Promise<PresentLetters> {
    const present = new PresentLetters(ledger);
    for (const found of await lettersInFolder(folder)) if (found.letter.id) present.add(found as Heir);
    return present;
  }

  /** The heir of a letter that has not been queued, with the old one's edits. */
  heirOf(old: KeyedLetter): Heir | undefined {
    const [heir] = this.having(heirKeys(old));
    if (heir) this.given.add(heir);
    return heir && { ...heir, letter: withEditsOf(old, heir.letter) };
  }

  having(keys: readonly string[]): Heir[] {
    return keys.flatMap((key) => this.byKey.get(key) ?? []);
  }

  /** How a letter of a request goes in now. Of two that stand for one heir, the earlier has it. */
  entryOf(queued: QueuedLetter, request: number): QueuedLetter | undefined {
    const heir = this.having(claimsOf(queued)).find(({ letter }) => requestOf(letter, this.ledger) === request)?.letter;
    if (!heir) return undefined;
    if (queued.entry === "source" && (!queued.redrive?.fromSource || heir.redrive?.fromSource)) return queued;
    const redrive = { ...queued.redrive, step: heir.redrive?.step ?? queued.redrive?.step };
    return { ...queued, entry: "step", step: heir.step, redrive };
  }

  /** `hasWindow` says that the job now has a window which holds records for a later batch. */
  orphan(old: KeyedLetter, hasWindow = false): Orphan {
    if (this.having(heirKeys(old)).some(({ letter }) => requestOf(letter, this.ledger) !== undefined))
      return { why: "a rewind has redone its batch, and another letter stands for the record", isRejected: false };
    const place = placeOf(old);
    const firstOf = (hints: string[]): Heir | undefined =>
      hints.map((hint) => this.byKey.get(hint)?.find((heir) => !this.given.has(heir))).find(Boolean);
    const ofRow = place === undefined ? undefined : firstOf([`place ${place}`]);
    const ofStep = place === undefined ? firstOf(stepsOf(old).map((step) => `step ${step}`)) : undefined;
    const found = ofRow ?? ofStep;
    if (!found) {
      const why = "a rewind has redone its batch, which no longer rejects the record";
      const mayHaveMoved = hasWindow || old.redrive?.slideMs !== undefined || old.redrive?.isRepeated === true;
      return { why: mayHaveMoved ? `${why}. ${IF_MOVED}` : why, isRejected: mayHaveMoved };
    }
    const what = ofRow ? "its source record is still rejected" : "its step still rejects what may be the same record";
    return {
      why:
        `a rewind has redone its batch, and ${what}, in another form or at another step, as letter ${found.letter.id} ` +
        `(${found.path}:${found.line}). If this edit belongs there, make it in that letter, and redrive it`,
      isRejected: true,
    };
  }

  private add(found: Heir): void {
    const { letter } = found;
    const isOpen = requestOf(letter, this.ledger) === undefined;
    const hints = isOpen ? [`place ${placeOf(letter)}`, ...stepsOf(letter).map((step) => `step ${step}`)] : [];
    for (const key of [...keysOf(letter), ...hints]) {
      if (!this.byKey.has(key)) this.byKey.set(key, []);
      this.byKey.get(key)!.push(found);
    }
  }
}

/** Returns a function that gives the present letters of a letter's batch, if that has been redone since it was written. */
export function redoneBatches(
  root: string,
  { streamId, redone = [] }: Pick<JournalSummary, "streamId" | "redone">,
  loadLedger: () => Promise<Ledger>,
): (letter: KeyedLetter) => Promise<PresentLetters | undefined> {
  const batches = new Map<number, PresentLetters>();
  let ledger: Ledger | undefined;
  return async ({ id, redrive }) => {
    const timeMs = batchTimeOf(id);
    const latest = redone.findLast(({ firstMs, lastMs }) => firstMs <= timeMs && timeMs <= lastMs);
    if (!latest || latest.rewindId === redrive?.rewindId) return undefined;
    ledger ??= await loadLedger();
    if (!batches.has(timeMs))
      batches.set(timeMs, await PresentLetters.in(deadLettersPathOf(root, streamId, timeMs), ledger));
    return batches.get(timeMs);
  };
}

/** The first few warnings, and a count of the rest. */
export function fewOf(messages: readonly string[], most = 20): readonly string[] {
  if (messages.length <= most) return messages;
  return messages.slice(0, most).with(-1, `${messages[most - 1]} So it is with ${messages.length - most} more.`);
}
