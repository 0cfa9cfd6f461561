import { MillraceError } from "../../support/errors.js";
import type { FileFormat, TableWriteSettings, WorkerReadSettings } from "../definition.js";
import { TEXT_OPTIONS } from "../format.js";
import { scanLines } from "../framing/scanner.js";
import { recordText } from "../record-text.js";
import { splittableCharset } from "../span.js";
import { pickOptions } from "../table-options.js";
import { compressionSuffix, openTextPart } from "../text-part.js";
import { TEXT_OUTPUT_OPTIONS, textFormat, type TextFormat, textOutput, type TextOutputFormat } from "./options.js";

export interface TextTableWrite extends TableWriteSettings {
  readonly output: TextOutputFormat;
}

export const text: FileFormat<TextFormat, TextOutputFormat> = {
  name: "text",
  title: "text",
  extensions: ["txt"],
  otherExtensions: ["text", "log"],
  records: {
    canSplit: (format, head) => !format.isWholeFile && splittableCharset(head, format.encoding) !== undefined,
    loadReader: () => import("./reader.js"),
    loadLetterParser: () => import("./letter.js"),
    async openWriter(format, createFile, onBadRecord) {
      const { recordDelimiter } = format;
      return openTextPart(
        format,
        { encode: (record) => recordText(record) + recordDelimiter },
        createFile,
        onBadRecord,
      );
    },
    boundaryScanner: () => scanLines,
  },
  dataFrame: {
    readOptions: TEXT_OPTIONS,
    writeOptions: ["recordDelimiter"],
    optionAliases: { linesep: "recordDelimiter" },
    readSettings: (owner, options): WorkerReadSettings => ({
      format: textFormat(owner, pickOptions(options, TEXT_OPTIONS)),
    }),
    writeSettings(owner, options): TextTableWrite {
      const output = textOutput(owner, pickOptions(options, TEXT_OUTPUT_OPTIONS));
      return { output, extension: `.txt${compressionSuffix(output)}` };
    },
    isPlainText: true,
    loadDriver: () => import("./sql/driver.js"),
    loadWorker: () => import("./sql/worker.js"),
  },
  cli: {
    flags: ["encoding"],
    values: "javascript",
    sourceName: "textFileStream",
    formatOf: ({ encoding }) => textFormat("textFileStream", { encoding, onBadRecord: "skip" }),
    checkColumns(kinds) {
      if (kinds.length === 1 && kinds[0] === "string") return;
      throw new MillraceError('A line of text is one column, such as "line STRING". For more, use --format csv.');
    },
  },
};
