import { type ParserOutput, type Parser, PartialRecord } from "../parser.js";
import { textReader } from "../read-text.js";
import { START_OF_FILE } from "../record-starts.js";
import { spanOf } from "../span.js";
import type { TextFormat } from "./options.js";
import { TextLineParser } from "./text-line-parser.js";

/** The file is one record: its path and its text. */
class WholeTextParser implements Parser {
  readonly #path: string;
  readonly #partial: PartialRecord;

  constructor(path: string, maxRecordBytes: number) {
    this.#path = path;
    this.#partial = new PartialRecord(maxRecordBytes);
  }

  push(text: string, into: ParserOutput): void {
    this.#partial.add(text, 0, into);
  }

  end(into: ParserOutput): void {
    const text = this.#partial.finish("", 0, into);
    if (text === undefined) return;
    into.records.push([this.#path, text]);
    into.starts?.positions.push(START_OF_FILE);
    into.places?.push({ lineIndex: 0, text });
  }
}

export const read = textReader<TextFormat>(
  (file, split, { isWholeFile, maxRecordBytes, withOrigin }, _warn, { scanLines }) =>
    isWholeFile
      ? { start: split.from, end: split.to, parser: new WholeTextParser(split.range.path, maxRecordBytes) }
      : { ...spanOf(file, split), parser: new TextLineParser(maxRecordBytes, scanLines, withOrigin) },
);
