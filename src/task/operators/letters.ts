// The workers' part in writing dead letters, and in redriving those that hold a record and not its source's text.
import { createHash } from "node:crypto";
import { crc32 } from "node:zlib";
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { asRedriven, type BadRecord, type RecordNotes, Validator } from "../../formats/index.js";
import { restoreRecord } from "../../formats/kept-record.js";
import type { Block } from "../blocks/block.js";
import { operator, type OperatorRun } from "../operator.js";
import { Rejects } from "../rejects.js";
import { enterPiece, type Reread } from "../tracing/places.js";
import { declareReader } from "./read.js";

/** `batch` is the name of the batch's folder. */
export function letterIdOf(batch: string, identity: unknown): string {
  return `${batch}-${createHash("sha256").update(JSON.stringify(identity)).digest("hex").slice(0, 16)}`;
}

/** What the driver knows of the part of the job that rejected some records. */
export interface Stamp {
  readonly source?: string | undefined;
  readonly step?: string | undefined;
  readonly route?: Pick<RecordNotes, "step" | "slideMs" | "isRepeated"> | undefined;
  /** The sources that could parse such a record again, without any output getting it twice. */
  readonly soleSources: readonly string[];
}

export interface StampData {
  readonly batch: string;
  readonly rewindId: string | undefined;
  /** In the order of the input, each for `count` records. */
  readonly stamps: readonly (Stamp & Pick<Block, "count">)[];
}

/** Gives each letter its id, and what a redrive will need. An id leaves out what a mend changes: labels and reasons. */
export const stampLetters = operator(
  import.meta.url,
  async function stampLetters({ data, inputs, output }: OperatorRun<undefined, StampData>) {
    const repeats = new Map<string, number>();
    let [at, left] = [-1, 0];
    await inputs[0].forEach((record) => {
      while (left === 0) left = data.stamps[++at].count;
      left--;
      const stamp = data.stamps[at];
      const bad = record as BadRecord;
      const { origin, reason, text, file, line, sender, input, header, source = stamp.source, step = stamp.step } = bad;
      const isOfSource = step === undefined || bad.redrive?.hasInput;
      // A letter that found no place in the job has its notes already.
      const { fromSource = isOfSource && stamp.soleSources.includes(source!), ...notes } = bad.redrive ?? {};
      const identity = [source, file, line, input ?? text, fromSource ? null : stamp.route?.step?.split("-")[1]];
      const first = letterIdOf(data.batch, identity);
      const repeat = repeats.get(first) ?? 0;
      repeats.set(first, repeat + 1);
      const id = repeat === 0 ? first : letterIdOf(data.batch, [first, repeat]);
      const sums = notes.sums ?? [crc32(text), crc32(input ?? "")];
      const redrive = {
        ...notes,
        sums,
        idSum: crc32(id),
        ...stamp.route,
        fromSource: fromSource || undefined,
        rewindId: data.rewindId,
      };
      const fields = { origin, reason, text, file, line, sender, input, header, source, step };
      output.add(Object.assign({ ...fields }, bad, fields, { id, redrive }));
    });
  },
);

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
