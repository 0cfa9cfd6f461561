import type { FileFormat } from "../definition.js";
import { type ScannerFactory, scanLines } from "../framing/scanner.js";
import { NOTATION_OPTIONS } from "../notation/options.js";
import { splittableCharset } from "../span.js";
import { pickOptions } from "../table-options.js";
import { openTextPart } from "../text-part.js";
import { canFindRows } from "./align-split.js";
import { CsvBoundaryScanner } from "./boundaries.js";
import { csvFormat, type CsvFormat } from "./options.js";
import type { CsvOutputFormat } from "./output-options.js";
import { TABLE_READ_OPTIONS, TABLE_WRITE_OPTIONS, tableReadSettings, tableWriteSettings } from "./table-options.js";

const CLI_FLAGS = [
  ...(["encoding", "header", "delimiter", "skipLines", "quote", "escape", "comment", "nullValue"] as const),
  ...NOTATION_OPTIONS,
];

export const csv: FileFormat<CsvFormat, CsvOutputFormat> = {
  name: "csv",
  title: "CSV",
  extensions: ["csv", "tsv"],
  otherExtensions: ["psv"],
  matchesFirstLine: (line) => /[,;\t|]/.test(line),
  records: {
    canSplit(format, head) {
      const charset = splittableCharset(head, format.encoding);
      return charset !== undefined && canFindRows(format, charset);
    },
    loadReader: () => import("./reader.js"),
    loadLetterParser: () => import("./letter.js"),
    async openWriter(format, createFile, onBadRecord) {
      const { CsvEncoder } = await import("./write.js");
      return openTextPart(format, new CsvEncoder(format), createFile, onBadRecord);
    },
    boundaryScanner,
    hasHeader: ({ header }) => header,
    // A banner is a bad record, so the reader looks for one only if bad records do not stop the stream.
    forLogs: (format) => (format.onBadRecord === "skip" ? { ...format, isLog: true } : format),
    forFiles(format, files) {
      // A refiner matches the headers itself.
      if (!format.header || format.refiner || files.length < 2) return format;
      return { ...format, firstFile: files.find(({ path }) => /\.[ct]sv\b/i.test(path)) ?? files[0] };
    },
    loadLineParser: () => import("./line.js"),
  },
  dataFrame: {
    readOptions: TABLE_READ_OPTIONS,
    writeOptions: TABLE_WRITE_OPTIONS,
    optionAliases: { sep: "delimiter" },
    booleanOptions: ["header", "inferSchema", "trim", "multiLine", "escapeFormulas"],
    integerOptions: ["skipLines"],
    readSettings: tableReadSettings,
    writeSettings: tableWriteSettings,
    loadDriver: () => import("./sql/driver.js"),
    loadWorker: () => import("./sql/worker.js"),
    loadChecker: () => import("./sql/check-split.js"),
  },
  cli: {
    flags: CLI_FLAGS,
    values: "csv",
    formatOf: (flags) => {
      const options = { ...pickOptions({ ...flags }, CLI_FLAGS), onBadRecord: "skip" } as const;
      return { ...csvFormat("CSV", options), isForSql: true };
    },
    textSettingsOf: ({ notation, nullValue }: CsvFormat) => ({ notation, nullValue }),
  },
};

function boundaryScanner(format: CsvFormat): ScannerFactory | undefined {
  const { recordDelimiter, quote, isLog } = format;
  if (recordDelimiter !== undefined) return undefined;
  if (quote === false && !isLog) return scanLines;
  // The scanner looks for quotes without decoding the file, so the quote must be a single byte.
  if (quote !== false && Buffer.byteLength(quote) > 1) return undefined;
  return (text) => new CsvBoundaryScanner(text, format);
}
