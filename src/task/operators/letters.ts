// The workers' part in writing dead letters, and in redriving those that hold a record and not its source's text.
import { createHash } from "node:crypto";
import { crc32 } from "node:zlib";
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { asRedriven, type BadRecord, type RecordNotes, Validator } from "../../formats/index.js";
import { canonicalOf, restoreRecord } from "../../formats/kept-record.js";
import type { Block } from "../blocks/block.js";
import { operator, type OperatorRun } from "../operator.js";
import { Rejects } from "../rejects.js";
import { enterPiece, type Reread } from "../tracing/places.js";
import { heirKeys, idSumOf, type KeyedLetter, keysOf, withEditsOf } from "./letter-keys.js";
import { declareReader } from "./read.js";

const hashOf = (value: unknown): string =>
  createHash("sha256").update(JSON.stringify(value)).digest("hex").slice(0, 16);

/** `batch` is the name of the batch's folder. */
export const letterIdOf = (batch: string, identity: unknown): string => `${batch}-${hashOf(identity)}`;

/** What the driver knows of the part of the job that rejected some records. */
export interface Stamp {
  readonly source?: string | undefined;
  readonly step?: string | undefined;
  readonly route?: Pick<RecordNotes, "step" | "slideMs" | "isRepeated"> | undefined;
  /** The sources that could parse such a record again, without any output getting it twice. */
  readonly soleSources: readonly string[];
  /** Whether the step may get several records of one of the source's. */
  readonly getsParts?: boolean | undefined;
}

export interface StampData {
  readonly batch: string;
  readonly rewindId: string | undefined;
  /** In the order of the input, each for `count` records. */
  readonly stamps: readonly (Stamp & Pick<Block, "count">)[];
  /** The letters that the user had edited, before a rewind moved them aside. */
  readonly edited: readonly KeyedLetter[];
}

/** Gives each letter its id, and what a redrive will need. An id leaves out what a mend changes: labels and reasons. */
export const stampLetters = operator(
  import.meta.url,
  async function stampLetters({ data, inputs, output }: OperatorRun<undefined, StampData>) {
    // The step that rejected each input, or null if several did.
    const steps = new Map<string, string | null>();
    await forEachStamped(data, inputs[0], (letter) => {
      const [input, step] = [inputHashOf(letter), stepHashOf(letter)];
      steps.set(input, steps.has(input) && steps.get(input) !== step ? null : step);
    });
    const edited = new Map(data.edited.flatMap((old) => heirKeys(old).map((key) => [key, old])));
    const counts = new Map<string, number>();
    const countOf = (key: string): number => counts.set(key, (counts.get(key) ?? -1) + 1).get(key)!;
    await forEachStamped(data, inputs[1], (letter, { getsParts }) => {
      const { source, file, line, text, redrive: notes = {} } = letter;
      const [input, step] = [inputHashOf(letter), stepHashOf(letter)];
      const repeat = countOf(input + step);
      const id = letterIdOf(data.batch, [input, step, repeat]);
      const row = hashOf([source, file, line, letter.input ?? text]);
      // Identical records may share a line, or have none. Parts of one record must share its key.
      const rowRepeat = notes.fromSource ? countOf(row) : getsParts && line !== undefined ? 0 : repeat;
      const keys = {
        inputKey: letter.step !== undefined && steps.get(input) !== null ? hashOf([input, repeat]) : undefined,
        rowKey: notes.fromSource || notes.hasInput ? hashOf([row, rowRepeat]) : undefined,
      };
      const sums = notes.sums ?? [text, letter.input, letter.header].map((value) => crc32(value ?? ""));
      const redrive = { ...notes, ...keys, sums, idSum: idSumOf(id, keys), rewindId: data.rewindId };
      const keyed = { ...letter, id, redrive };
      const old = edited.size > 0 && keysOf(keyed).flatMap((key) => edited.get(key) ?? [])[0];
      output.add(old ? withEditsOf(old, keyed) : keyed);
    });
  },
);

const inputHashOf = ({ source, file, line, input, text, redrive }: BadRecord): string =>
  hashOf([source, file, line, input, text, canonicalOf(redrive?.record)]);

/** The part of a step's address that a mend above it leaves as it is. */
const stepHashOf = ({ step, redrive }: BadRecord): string =>
  step === undefined ? "" : (redrive?.step?.split("-")[1] ?? step.split(" ")[0]);

async function forEachStamped(
  { stamps }: StampData,
  records: OperatorRun<undefined, StampData>["inputs"][number],
  visit: (letter: BadRecord, stamp: Stamp) => void,
): Promise<void> {
  let [at, left] = [-1, 0];
  await records.forEach((record) => {
    while (left === 0) left = stamps[++at].count;
    left--;
    const stamp = stamps[at];
    const bad = record as BadRecord;
    const { origin, reason, text, file, line, sender, input, header, source = stamp.source, step = stamp.step } = bad;
    const isOfSource = step === undefined || bad.redrive?.hasInput;
    // A letter that found no place in the job has its notes already.
    const { fromSource = isOfSource && stamp.soleSources.includes(source!), ...notes } = bad.redrive ?? {};
    const redrive = { ...notes, ...stamp.route, fromSource: fromSource || undefined };
    const fields = { origin, reason, text, file, line, sender, input, header, source, step };
    visit(Object.assign({ ...fields }, bad, fields, { redrive }), stamp);
  });
}

/** @internal A record that fails again, at any step, keeps the place of its letter. */
export const reread: Reread<BadRecord> = async function* (letter, check, reject) {
  const { step, file, line, sender, header, redrive } = letter;
  const origin = step === undefined ? letter.origin : (/, on (.*)$/s.exec(letter.origin)?.[1] ?? file);
  const text = letter.input ?? (redrive?.hasInput ? letter.text : undefined);
  // The user may have edited the step's input, which the source would not make.
  const notes = { dialect: redrive?.dialect, origin: redrive?.origin, fromSource: false };
  yield await check.outputsOf([letter], (_, reason) =>
    reject({ origin, reason, text, file, line, sender, header, redrive: notes } as BadRecord),
  );
};

/** Makes the records of letters again. The argument is the `validate` schema of the source that they go in at. */
export const restoreLetters = operator(
  import.meta.url,
  async function restoreLetters(run: OperatorRun<StandardSchemaV1 | undefined, readonly BadRecord[]>) {
    const validator = run.args && new Validator(run.args, run.task);
    const rejects = new Rejects(run);
    const source = run.task.tracer.feed?.source;
    let count = 0;
    for (const letter of run.data) {
      run.task.tracer.enter({ source: letter.source ?? source, dropped: [] });
      enterPiece(run.task, import.meta.url, undefined, letter);
      const { record: kept, field } = letter.redrive!;
      const record = restoreRecord(kept!, letter.text, field);
      const value = field === undefined ? record : (record as Record<string, unknown>)[field];
      const reject = (_: number, reason: string): void => rejects.add({ ...letter, reason });
      for (const output of validator ? await validator.outputsOf([value], reject) : [value]) {
        count++;
        const checked = field === undefined ? output : { ...(record as object), [field]: output };
        // At a step, the record is the step's own input.
        run.output.add(letter.step === undefined ? asRedriven(checked, letter) : checked);
      }
    }
    rejects.report(count);
  },
);

declareReader(restoreLetters.id);
