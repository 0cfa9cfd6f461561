// The choices of --format and --out-format, derived from the table of file formats.
import type { CliFormatOptions, CliSupport, FileFormat } from "../../formats/definition.js";
import { DATA_SOURCE_NAMES, DEFAULT_FORMAT, FILE_FORMATS, formatNamed } from "../../formats/registry.js";
import { text } from "../../formats/text/index.js";

/** Sockets and Kafka topics deliver lines, which are records of this format as they are. It is the default input. */
export const LINES = text.name;

const inputs = FILE_FORMATS.filter(({ cli }) => cli);
const namesOf = (formats: readonly FileFormat[]): string[] => formats.map(({ name }) => name);
const isBinary = (name: string): boolean => formatNamed(name).binary !== undefined;

/** The default comes first, and the binary formats last. */
function inHelpOrder(names: readonly string[], first: string): string[] {
  const others = names.filter((name) => name !== first);
  return [first, ...others.filter((name) => !isBinary(name)), ...others.filter(isBinary)];
}

/** The table runs from the richest format to the plainest, and the inputs are listed the other way. */
export const IN_FORMATS = inHelpOrder(namesOf(inputs).reverse(), LINES);
export const OUT_FORMATS = inHelpOrder(DATA_SOURCE_NAMES, DEFAULT_FORMAT);

/** The formats that a socket or a topic can carry. */
export const LINE_FORMATS = [LINES, ...namesOf(inputs.filter(({ records }) => records?.loadLineParser))];

export function formatsWithFlag(flag: keyof CliFormatOptions): string[] {
  return namesOf(inputs.filter(({ cli }) => cli!.flags.includes(flag)));
}

/** `name` is one of `IN_FORMATS`. */
export const cliSupportOf = (name: string): CliSupport => formatNamed(name).cli!;
