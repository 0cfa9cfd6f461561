// Runs one step over bytes on this thread, as a task would, with or without its rewrite.
import fc from "fast-check";
import { readBytes, textFormat, type TextOptions } from "../../src/formats/index.js";
import type { Hints } from "../../src/plan/rewrite.js";
import { fuse } from "../../src/task/fuse.js";
import { lineCutterFor, withFastSplit } from "../../src/task/text/text-steps.js";
import { recorder } from "../formats/reading.js";

/** A function from its source, which may capture `variables`. */
export const functionOf = (source: string, variables: Record<string, unknown> = {}) =>
  new Function(...Object.keys(variables), `return ${source}`)(...Object.values(variables));

export async function runStep(operation, fn, hints: Hints | undefined, bytes: Buffer, options: TextOptions = {}) {
  const records: unknown[] = [];
  const outcome = { records, lines: 0, error: undefined as string | undefined };
  /** The calls of `fn` on a real line. */
  let calls = 0;
  const counted = (line: unknown) => ((calls += Number(typeof line === "string")), fn(line));
  const step = { operation, fn: counted, label: "step", hints };
  const loop = fuse(
    [withFastSplit(step)],
    { kind: "record", label: "end", visit: (each) => records.push(each) },
    () => {},
  );
  const cutLines = lineCutterFor(step);
  const scanLines = (utf8: Buffer) => {
    const cut = cutLines!(utf8);
    outcome.lines += cut?.lineCount ?? 0;
    if (cut) loop.records(cut.records);
    return cut?.lineCount;
  };
  const { seen, report } = recorder();
  const format = textFormat("test", { onBadRecord: "skip", ...options });
  try {
    for await (const lines of readBytes(bytes, "bytes", format, { ...report, scanLines: cutLines && scanLines })) {
      outcome.lines += lines.length;
      loop.records(lines);
    }
  } catch (error) {
    outcome.error = String(error);
  }
  return { calls, outcome: { ...outcome, ...seen } };
}

const ASCII_PIECES = [
  ..."a b A Z z 0 _ ' - , . : | @ [ ` { ab AB ba aB abab error ERROR Err k K i I s".split(" "),
  ...[" ", " ", "  ", "\t", "\v", "\f", "\0", "\x1f", "\x7f", ", ", "::", ":::", "\n", "\n", "\n", "\r\n", "\r"],
  ...["twelve_bytes", "thirteen_byte", "x".repeat(55), "y".repeat(130), " ".repeat(57)],
];
/** With characters that change to ASCII with their case, and spaces that are not ASCII. */
const OTHER_PIECES = ["é", "É", "ß", "\u212a", "İ", "ı", "ſ", "\u00a0", "\u2028", "\ufeff", "\ufffd", "上", "😀"];
const DAMAGED_PIECES = [[0xe9], [0xa0], [0xc3], [0xe2, 0x82], [0xed, 0xa0, 0x80], [0xff]];

const textOf = (pieces: (string | number[])[]) =>
  fc
    .array(fc.constantFrom(...pieces.map((piece) => Buffer.from(piece))), { maxLength: 80, size: "max" })
    .map((chosen) => Buffer.concat(chosen));

export const asciiText = textOf(ASCII_PIECES);
export const anyText = fc.oneof(
  asciiText,
  textOf([...ASCII_PIECES, ...OTHER_PIECES]),
  textOf([...ASCII_PIECES, ...OTHER_PIECES, ...DAMAGED_PIECES]),
);
export const anyOptions = fc.constantFrom<TextOptions>(
  {},
  {},
  {},
  { maxRecordSize: 100 },
  { encoding: "utf-8" },
  { encoding: "latin1" },
);
