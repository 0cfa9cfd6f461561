import { checkChoice } from "../support/options.js";

/** The options of a DataFrame's reader or writer, or of a table. */
export type TableOptions = Readonly<Record<string, unknown>>;

export function pickOptions(options: TableOptions, names: readonly string[]): TableOptions {
  return Object.fromEntries(Object.entries(options).filter(([name]) => names.includes(name)));
}

/** The `compression` option, which must be one of `codecs`. The first of those is the default. */
export function checkCodec<Codec>(owner: string, { compression }: TableOptions, codecs: readonly Codec[]): Codec {
  return checkChoice(`${owner}'s compression`, compression ?? codecs[0], codecs);
}
