// Parses the text of a dead letter that is redriven, as the reader of its file would have.
import { FileError } from "../storage/index.js";
import type { Format } from "./format.js";
import type { BadRecord, ReadReport } from "./read.js";
import { parseText } from "./read-text.js";
import { asRedriven } from "./record-origin.js";
import { recordSupportOf } from "./registry.js";

/** A letter that fails again is the same letter, with a new reason and the text that failed. */
export async function* readLetter(letter: BadRecord, given: Format, report: ReadReport): AsyncGenerator<unknown[]> {
  // With "fail", the batch would fail in every run.
  const format: Format = given.onBadRecord === "skip" ? given : { ...given, onBadRecord: "skip" };
  let count = 0;
  const badRecord = ({ reason, text }: Omit<BadRecord, "origin">): void => {
    count++;
    report.badRecord({ ...letter, reason, text });
  };
  const { letterParser } = await recordSupportOf(format).loadLetterParser!();
  try {
    const parser = await letterParser(letter, format);
    const text = (async function* () {
      yield { segments: [letter.text], byteCount: letter.text.length };
    })();
    const input = {
      origin: letter.file ?? letter.origin,
      text,
      parser,
      countLinesBefore: async () => (letter.line ?? 1) - 1,
    };
    for await (const records of parseText(input, format, { ...report, badRecord })) {
      count += records.length;
      yield records.map((record) => asRedriven(record, letter));
    }
  } catch (error) {
    if (!(error instanceof FileError)) throw error;
    badRecord({ reason: error.failure.reason, text: letter.text });
  }
  if (count === 0) badRecord({ reason: "its text holds no record", text: letter.text });
}
