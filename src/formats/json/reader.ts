import { countLinesBefore } from "../line-numbers.js";
import { textReader } from "../read-text.js";
import { spanOf, type SpanParser } from "../span.js";
import type { Split } from "../splits.js";
import type { TextFile } from "../text-file.js";
import { readLayout } from "./layout.js";
import type { JsonFormat } from "./options.js";
import { JsonArrayParser, JsonLinesParser, JsonObjectsParser } from "./parsers.js";

export const read = textReader(parserFor);

async function parserFor(file: TextFile, split: Split, format: JsonFormat): Promise<SpanParser> {
  const { layout, bannerLines } = await readLayout(file, format);
  if (layout === "lines") return { ...spanOf(file, split), parser: new JsonLinesParser(format) };
  const span = { start: split.from, end: split.to };
  if (layout === "objects") return { ...span, parser: new JsonObjectsParser(format, split.from === 0) };
  // A stream may have read some of the banner before the array was written.
  const bannerLeft = bannerLines > 0 ? bannerLines - (await countLinesBefore(file, split.from)) : -1;
  const place = split.from === 0 || bannerLeft >= 0 ? "before" : "after";
  return { ...span, parser: new JsonArrayParser(format, place, bannerLeft) };
}
