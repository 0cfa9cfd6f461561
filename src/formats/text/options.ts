import { checkOptions, checkText } from "../../support/options.js";
import { type Format, readSettings, TEXT_OPTIONS, type TextOptions } from "../format.js";
import { compressionOf, type OutputOptions, type TextPartFormat } from "../text-part.js";

/** How an output directory of text is written. */
export interface TextOutputOptions extends OutputOptions {
  /** What follows each record. The default is `"\n"`. */
  readonly recordDelimiter?: string;
}

export interface TextFormat extends Format {
  readonly kind: "text";
  /** Whether a record is a whole file, and not a line. */
  readonly isWholeFile?: boolean;
}

export interface TextOutputFormat extends TextPartFormat {
  readonly kind: "text";
  readonly recordDelimiter: string;
}

export const TEXT_OUTPUT_OPTIONS = ["recordDelimiter", "compression"] as const;

/** Each line is a record. */
export function textFormat(owner: string, options: TextOptions = {}): TextFormat {
  checkOptions(owner, options, TEXT_OPTIONS);
  return { kind: "text", ...readSettings(owner, options) };
}

export const readsLines = (format: Format): boolean => format.kind === "text" && !(format as TextFormat).isWholeFile;

/** Each file is a record: its absolute path and its text. */
export function wholeTextFormat(owner: string, options: TextOptions = {}): TextFormat {
  return { ...textFormat(owner, options), isWholeFile: true };
}

/** One line for each record, formatted by `recordText`. */
export function textOutput(owner: string, options: TextOutputOptions = {}): TextOutputFormat {
  checkOptions(owner, options, TEXT_OUTPUT_OPTIONS);
  const recordDelimiter = checkText(`${owner}'s recordDelimiter`, options.recordDelimiter ?? "\n");
  return { kind: "text", compression: compressionOf(owner, options), recordDelimiter };
}
