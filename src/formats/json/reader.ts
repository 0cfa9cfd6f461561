import { spanOf, type SplitReader } from "../span.js";
import type { Split } from "../splits.js";
import type { TextFile } from "../text-file.js";
import { readLayout } from "./layout.js";
import type { JsonFormat } from "./options.js";
import { JsonLinesParser, JsonValuesParser } from "./parsers.js";

export async function jsonReader(file: TextFile, split: Split, format: JsonFormat): Promise<SplitReader> {
  const layout = await readLayout(file, format);
  if (layout === "lines") return { ...spanOf(file, split), parser: new JsonLinesParser(format) };
  const place = layout === "objects" ? "betweenObjects" : split.from === 0 ? "beforeArray" : "afterArray";
  return { start: split.from, end: split.to, parser: new JsonValuesParser(format, place) };
}
