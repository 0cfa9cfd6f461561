import { type Parser, type ParserOutput, PartialRecord } from "../parser.js";
import type { BadRecord } from "../read.js";
import { addLineRecords } from "./line-records.js";
import type { JsonFormat } from "./options.js";

/** With `recordPath`, the text is usually one of the records, but may be a whole wrapper that was damaged. */
export function letterParser(letter: BadRecord, format: JsonFormat): Parser {
  const partial = new PartialRecord(format.maxRecordBytes);
  const isWrapper = (text: string): boolean => {
    const trial: ParserOutput = { records: [], rejects: [] };
    addLineRecords(text, 0, { ...format, refine: undefined }, trial);
    return trial.records.length > 0;
  };
  return {
    push: (text, into) => partial.add(text, 0, into),
    end(into) {
      const text = partial.finish("", 0, into);
      if (!text?.trim()) return;
      const recordPath = format.recordPath !== undefined && isWrapper(text) ? format.recordPath : undefined;
      const refine = format.refinerFor?.(letter.file ?? letter.origin) ?? format.refine;
      addLineRecords(text, 0, { ...format, recordPath, refine }, into);
    },
  };
}
