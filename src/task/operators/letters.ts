// The workers' part in writing dead letters, and in redriving those that hold a record and not its source's text.
import { createHash } from "node:crypto";
import { crc32 } from "node:zlib";
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { asRedriven, type BadRecord, Validator } from "../../formats/index.js";
import { restoreRecord } from "../../formats/kept-record.js";
import type { Block } from "../blocks/block.js";
import { operator, type OperatorRun } from "../operator.js";
import { Rejects } from "../rejects.js";
import { declareReader } from "./read.js";

/** `batch` is the name of the batch's folder. */
export function letterIdOf(batch: string, identity: unknown): string {
  return `${batch}-${createHash("sha256").update(JSON.stringify(identity)).digest("hex").slice(0, 16)}`;
}

/** What the driver knows of the part of the job that rejected some records. */
export interface Stamp {
  readonly source?: string | undefined;
  readonly step?: string | undefined;
  readonly address?: string | undefined;
  readonly slideMs?: number | undefined;
  /** The sources that could parse such a record again, without any output getting it twice. */
  readonly soleSources: readonly string[];
  /** The letters that were redriven into this step, by the text of their records. */
  readonly redriven?: ReadonlyMap<string, readonly BadRecord[]> | undefined;
}

export interface StampData {
  readonly batch: string;
  readonly rewindId: string | undefined;
  /** In the order of the input, each for `count` records. */
  readonly stamps: readonly (Stamp & Pick<Block, "count">)[];
}

/** A record that fails again keeps its place. It came in at the step, so the source may no longer make it. */
function withPlaceOf(earlier: BadRecord, bad: BadRecord): BadRecord {
  const { origin, file, line, source, header, redrive } = earlier;
  const input = earlier.input ?? (line === undefined ? undefined : earlier.text);
  const place = /, on .*$/s.exec(origin)?.[0] ?? "";
  const notes = { ...bad.redrive, dialect: redrive?.dialect, origin: redrive?.origin };
  return {
    ...bad,
    origin: bad.origin.replace(/(?:, on .*)?$/s, () => place),
    file,
    line,
    source,
    input,
    header,
    redrive: notes,
  };
}

/** Gives each letter its id, and what a redrive will need. An id leaves out what a mend changes: labels and reasons. */
export const stampLetters = operator(
  import.meta.url,
  async function stampLetters({ data, inputs, output }: OperatorRun<undefined, StampData>) {
    const repeats = new Map<string, number>();
    const retaken = new Map<readonly BadRecord[], number>();
    let [at, left] = [-1, 0];
    await inputs[0].forEach((record) => {
      while (left === 0) left = data.stamps[++at].count;
      left--;
      const stamp = data.stamps[at];
      let bad = record as BadRecord;
      const candidates = stamp.redriven?.get(bad.text) ?? [];
      const earlier = candidates[retaken.get(candidates) ?? 0] as BadRecord | undefined;
      if (earlier) {
        retaken.set(candidates, (retaken.get(candidates) ?? 0) + 1);
        bad = withPlaceOf(earlier, bad);
      }
      const {
        origin,
        reason,
        text,
        file,
        line,
        input,
        source = stamp.source,
        step = stamp.step,
        redrive,
        ...rest
      } = bad;
      const hasSourceText = step === undefined || input !== undefined || line !== undefined;
      const fromSource = !earlier && hasSourceText && stamp.soleSources.includes(source!);
      const identity = [source, file, file && line, input ?? text, fromSource ? null : stamp.address?.split("-")[1]];
      const first = letterIdOf(data.batch, identity);
      const repeat = repeats.get(first) ?? 0;
      repeats.set(first, repeat + 1);
      const id = repeat === 0 ? first : letterIdOf(data.batch, [first, repeat]);
      const route = stamp.address === undefined ? {} : { step: stamp.address, slideMs: stamp.slideMs };
      const sums = [crc32(text), crc32(input ?? "")];
      const notes = { ...redrive, ...route, fromSource: fromSource || undefined, rewindId: data.rewindId, sums };
      output.add({ origin, reason, text, file, line, input, source, step, ...rest, id, redrive: notes });
    });
  },
);

/** Makes the records of letters again. The argument is the `validate` schema of the source that they go in at. */
export const restoreLetters = operator(
  import.meta.url,
  async function restoreLetters(run: OperatorRun<StandardSchemaV1 | undefined, readonly BadRecord[]>) {
    const validator = run.args && new Validator(run.args, run.task);
    const rejects = new Rejects(run);
    let count = 0;
    for (const letter of run.data) {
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
