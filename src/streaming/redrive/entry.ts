// Decides where a letter goes in again, or says why it cannot.
import { restoreRecord } from "../../formats/kept-record.js";
import { errorMessage } from "../../support/errors.js";
import {
  editsOf,
  forcedKeys,
  inputKeys,
  isEdited,
  isOnlyStepEdited,
  type KeyedLetter,
  rowKeys,
} from "../../task/operators/letter-keys.js";
import type { Letter, QueuedLetter } from "./letter.js";

export interface EntryOptions {
  readonly fromSource?: boolean | undefined;
  readonly allowDuplicates?: boolean | undefined;
}

export type Verdict = Pick<QueuedLetter, "entry"> | { readonly why: string };

/** The reasons of readers whose `text` is not the whole record, as it was sent. */
const PARTIAL: readonly (readonly [RegExp, string])[] = [
  [/^it is longer than maxRecordSize|^it has no array at the recordPath/, "its text is only the start of the record"],
  [/^it is a part of |^more of its fields follow|^it lies outside the JSON/, "its text is only a piece of a record"],
];
const STEP_LABEL = /^\w+ at [^/]+$/;
const LINE_OF_INPUT = /^(?:\/|[A-Z]:\\|\w+:\/\/|socket ).*:\d+$/;
const GIVE_INPUT = 'put the source\'s own text of the record in a field "input", and pass --from-source';

/** The label of the step that rejected it. A letter of format 3 has that only as its origin. */
export const stepOf = ({ step, origin, redrive }: Letter): string | undefined =>
  step ?? (!redrive && STEP_LABEL.test(origin) ? origin : undefined);

export function verdictOn(letter: Letter, options: EntryOptions): Verdict {
  return stepOf(letter) === undefined ? forReader(letter) : forStep(letter, options);
}

/** The keys of the letters that it can stand for, now or after a rewind. */
export function claimsFor(letter: KeyedLetter, entry: QueuedLetter["entry"]): string[] {
  const { redrive, input, text } = letter;
  if (entry === "step" || redrive?.rowKey === undefined) return inputKeys(letter);
  if (!redrive.fromSource) return forcedKeys(letter);
  // A mend may add a branch above its step. Only a source makes two records of two lines.
  const fitsStep =
    stepOf(letter) !== undefined &&
    !(editsOf(letter).header || (isEdited(letter) && (input ?? text).includes("\n"))) &&
    "entry" in forStep({ ...letter, redrive: { ...redrive, fromSource: undefined } }, {});
  return [...rowKeys(letter), ...(fitsStep ? inputKeys(letter) : [])];
}

function forReader(letter: Letter): Verdict {
  const { origin, reason, text, source, redrive } = letter;
  if (text === "" && source === undefined) {
    const cure = "If it is a file, mend it and put it in the stream's directory again. Then delete the letter.";
    return { why: `it holds no record, and only reports input that was set aside or lost. ${cure}` };
  }
  const partial = PARTIAL.find(([pattern]) => pattern.test(reason))?.[1];
  if (partial && !editsOf(letter).text) {
    const cure = redrive ? "Put the whole record in its text" : "Send the whole record to the stream again";
    return { why: `${partial}. ${cure}, or delete the letter.` };
  }
  if (redrive?.record !== undefined) return ifRestorable(letter, "source");
  if (redrive ? redrive.fromSource : LINE_OF_INPUT.test(origin)) return { entry: "source" };
  return {
    why: "its source cannot make a record of its text. Send the record to the stream again, and delete the letter.",
  };
}

function forStep(letter: Letter, { fromSource, allowDuplicates }: EntryOptions): Verdict {
  const { input, redrive } = letter;
  const edits = editsOf(letter);
  const hasSourceText = input !== undefined || redrive?.hasInput === true;
  if (hasSourceText && !isOnlyStepEdited(letter) && (fromSource || redrive?.fromSource)) return { entry: "source" };
  // Only the job can tell what the text of a letter of format 3 was.
  if (!redrive) return { entry: "step" };
  if (redrive.isRepeated && !allowDuplicates) {
    return {
      why:
        "its step gets the same record in several batches, from a sliding window or from updateStateByKey, so there is no " +
        "promise that an output will not get it twice. Rewind the stream instead, or pass --allow-duplicates.",
    };
  }
  const isOnlySourceEdited = edits.input && !edits.text;
  if (redrive.step !== undefined && redrive.record !== undefined && !isOnlySourceEdited)
    return ifRestorable(letter, "step");
  if (isOnlyStepEdited(letter))
    return {
      why: 'its "text" was edited, but cannot be made into a record for its step. Make the edit in its "input".',
    };
  const obstacle = isOnlySourceEdited
    ? 'its "input" was edited, and not its "text"'
    : redrive.step === undefined
      ? "no step that takes single records is known to have rejected it"
      : "its record is not plain data";
  const cure = hasSourceText ? "pass --from-source" : GIVE_INPUT;
  return {
    why:
      `${obstacle}, so it cannot go in at its step. From the source, there is no promise that an output will not get ` +
      `the record twice, since it may have gone through in part. To accept that, ${cure}.`,
  };
}

function ifRestorable({ text, redrive }: Letter, entry: QueuedLetter["entry"]): Verdict {
  try {
    restoreRecord(redrive!.record!, text, redrive!.field);
    return { entry };
  } catch (error) {
    return { why: `its edited text is not a record: ${errorMessage(error)}. Mend it.` };
  }
}
