// Applies the hints of src/rewrites/text to the steps of a fused loop.
import type { WithOrigin } from "../../formats/index.js";
import type { FusedStep } from "../fuse.js";
import { byteMarks } from "./byte-marks.js";
import { LineSearch } from "./line-search.js";
import { StandIn } from "./stand-in.js";
import { Tokenizer } from "./tokenizer.js";

/** Goes to a split's step in place of some lines, with the tokens that it would have made of them. */
class Tokens {
  constructor(readonly tokens: readonly string[]) {}
}

/** The same step, with a function that splits over bytes if its hint allows that. */
export function withFastSplit(step: FusedStep): FusedStep {
  const hint = step.hints?.split;
  const marks = hint && byteMarks();
  if (!marks) return step;
  const fn = step.fn as (record: unknown) => unknown;
  const tokenizer = new Tokenizer(hint, marks);
  const takes = (record: unknown): record is string => typeof record === "string" && !tokenizer.isPaused();
  if (!hint.isWholeFunction && hint.isWrapped) {
    const withStandIn = (record: WithOrigin<unknown>): unknown => {
      const { value, origin } = record;
      return fn(takes(value) ? { value: new StandIn(value, tokenizer), origin } : record);
    };
    return { ...step, fn: withStandIn };
  }
  if (!hint.isWholeFunction) {
    return { ...step, fn: (record) => fn(takes(record) ? new StandIn(record, tokenizer) : record) };
  }
  const { isWrapped } = hint;
  const split = (record: unknown): unknown => {
    const line = isWrapped ? (record as WithOrigin<unknown>).value : record;
    if (takes(line)) return tokenizer.splitLine(line) ?? fn(record);
    return record instanceof Tokens ? record.tokens : fn(record);
  };
  return { ...step, fn: split, tokenTable: tokenizer.table };
}

/** Returns the records that a step can take in place of some lines, or `undefined` if it should have the lines. */
export type LineCutter = (utf8: Buffer) => CutLines | undefined;

interface CutLines {
  readonly records: readonly unknown[];
  readonly lineCount: number;
  /** If the records are some of the lines: where each begins in the bytes. */
  readonly starts?: readonly number[];
  readonly lineIndexes?: readonly number[];
}

/** For a step that goes through `withFastSplit`. With `needsLines`, each record must come with the index of its line. */
export function lineCutterFor(step: FusedStep | undefined, needsLines = false): LineCutter | undefined {
  const { split, search } = step?.hints ?? {};
  const marks = (search ?? split) && byteMarks();
  if (marks && search) {
    const searcher = new LineSearch(search, marks);
    return (utf8) => searcher.search(utf8, needsLines);
  }
  if (!marks || needsLines || !split?.isWholeFunction || step?.operation !== "flatMap") return undefined;
  const tokenizer = new Tokenizer(split, marks);
  return (utf8) => {
    const found = tokenizer.isPaused() ? undefined : tokenizer.splitLines(utf8);
    return found && { records: [new Tokens(found.tokens)], lineCount: found.lineCount };
  };
}
