import type { ParserOutput } from "../parser.js";
import { addLineRecords } from "./line-records.js";
import type { JsonFormat } from "./options.js";
import { type ShapeParser, shapeParserFor } from "./shaped/shape-parser.js";
import { addValue } from "./value.js";

/** Parses the lines of a socket or a topic, which never continue each other. All must have the same format. */
export function messageParser(): { parseLine(line: string, format: JsonFormat, into: ParserOutput): void } {
  let shapes: ShapeParser | undefined;
  return {
    parseLine(line, format, into) {
      const value = (shapes ??= shapeParserFor(format))?.parseText(line);
      if (value) addValue(value, line, 0, format, into);
      else addLineRecords(line, 0, format, into);
    },
  };
}
