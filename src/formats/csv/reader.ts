import { spanOf, type SplitReader } from "../span.js";
import type { Split } from "../splits.js";
import type { TextFile, Warn } from "../text-file.js";
import { rowStartFrom } from "./bounds.js";
import { readLayout } from "./layout.js";
import type { CsvFormat } from "./options.js";
import { CsvParser } from "./parser.js";
import { refining } from "./rows.js";

export async function csvReader(file: TextFile, split: Split, format: CsvFormat, warn: Warn): Promise<SplitReader> {
  const { maxRecordBytes, refine } = format;
  const { dialect, buildRow: buildPlainRow, preambleChars } = await readLayout(file, format, warn);
  const buildRow = refine ? refining(buildPlainRow, refine) : buildPlainRow;
  const span = spanOf(file, split, (lineStart, lines) => rowStartFrom(lineStart, file, lines, dialect, maxRecordBytes));
  // A split may begin within the title or the header.
  let skipChars = preambleChars;
  for await (const { pieces } of file.text(0, span.start)) {
    for (const piece of pieces) skipChars = Math.max(0, skipChars - piece.length);
    if (skipChars === 0) break;
  }
  return { ...span, parser: new CsvParser({ dialect, buildRow, maxRecordBytes, skipChars }) };
}
