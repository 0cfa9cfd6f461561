import { codeUnitOf } from "../encoding.js";
import { CodeUnitText } from "../framing/code-unit-text.js";
import { countLinesBefore } from "../line-numbers.js";
import { textReader } from "../read-text.js";
import { type Span, spanOf, type SpanParser } from "../span.js";
import type { Split } from "../splits.js";
import type { TextFile } from "../text-file.js";
import { JsonArrayParser } from "./array-parser.js";
import { readLayout } from "./layout.js";
import { recordStartFrom } from "./line-breaks.js";
import { JsonLinesParser } from "./lines-parser.js";
import { JsonObjectsParser } from "./objects-parser.js";
import type { JsonFormat } from "./options.js";
import { ShapedLinesParser } from "./shaped/lines.js";
import { shapeParserFor } from "./shaped/shape-parser.js";
import { JsonWrapperParser } from "./wrapper-parser.js";

export const read = textReader(parserFor);

async function parserFor(file: TextFile, split: Split, given: JsonFormat): Promise<SpanParser> {
  const format = given.refinerFor ? { ...given, refine: given.refinerFor(split.range.path) } : given;
  const { layout, bannerLines } = await readLayout(file, given);
  if (layout === "lines") {
    const shapes = shapeParserFor(format);
    return {
      ...lineSpanOf(file, split),
      parser: shapes ? new ShapedLinesParser(format, shapes) : new JsonLinesParser(format),
    };
  }
  // The planner sees less of a file, and may have split it. Then the first split reads all of it.
  const { range, from } = split;
  if (from !== range.start) return { start: range.end, end: range.end, parser: new JsonLinesParser(format) };
  const span = { start: from, end: range.end };
  if (layout === "wrapped") return { ...span, parser: new JsonWrapperParser(format) };
  if (layout === "objects") return { ...span, parser: new JsonObjectsParser(format, from === 0) };
  // A stream may have read some of the banner before the array was written.
  const bannerLeft = bannerLines > 0 ? bannerLines - (await countLinesBefore(file, from)) : -1;
  const place = from === 0 || bannerLeft >= 0 ? "before" : "after";
  return { ...span, parser: new JsonArrayParser(format, place, bannerLeft) };
}

export const lineSpanOf = (file: TextFile, split: Split): Span =>
  spanOf(file, split, (lineStart) => alignToRecord(file, lineStart));

function alignToRecord({ range, raw, charset }: TextFile, lineStart: number): number {
  const bytes = { size: range.end, bytes: (start: number, end: number) => raw.read(start, end) };
  const text = new CodeUnitText(bytes, charset, codeUnitOf(charset)!);
  const position = recordStartFrom(text, text.positionOf(lineStart));
  return position === text.length ? range.end : position * text.unitBytes;
}
