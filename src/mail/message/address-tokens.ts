// Splits an address header into items and tokens. A quote or a bracket that has no partner is passed over, so that it
// cannot swallow the addresses after it.
import { decodeWords, ENCODED_WORD } from "./words.js";

export interface Token {
  /** `words` is all that is outside quotes and brackets. Encoded words count as `quoted`, as they hide punctuation. */
  readonly kind: "words" | "quoted" | "angle";
  text: string;
}

/** What stands between two commas or semicolons. */
export interface Item {
  readonly tokens: Token[];
  readonly comments: string[];
  /** A colon ends it, so it is the name of a group, or a prefix such as `mailto:`. */
  isLabel: boolean;
}

/** A quote that touches a letter on its outer side belongs to another pair, or to none. */
export const QUOTED = String.raw`(?<![\p{L}\p{N}\\])"[^"\\]*(?:\\.[^"\\]*)*"(?![\p{L}\p{N}])`;
const commentOf = (inner: string): string => String.raw`\((?:[^()\\]|\\.${inner && `|${inner}`})*\)`;
const COMMENT = commentOf(commentOf(commentOf("")));
const WORD = String.raw`(?:${QUOTED}(?=[.@])|(?<=@)\[[^[\]\s]*\]|[^\s,;:<>()[\]"])+`;
const TOKEN = new RegExp(
  [
    String.raw`(?<encoded>(?:${ENCODED_WORD}\s*)+)`,
    `(?<word>${WORD})`,
    `(?<quoted>${QUOTED})`,
    `(?<!\\\\)(?<comment>${COMMENT})`,
    "<(?<angle>[^<>]*)>",
    "(?<end>[,;:])",
  ].join("|"),
  "gsu",
);

export function itemsOf(text: string): Item[] {
  const items: Item[] = [{ tokens: [], comments: [], isLabel: false }];
  for (const { groups } of text.matchAll(TOKEN)) {
    const { encoded, word, quoted, comment, angle, end } = groups as Record<string, string | undefined>;
    const item = items.at(-1)!;
    const last = item.tokens.at(-1);
    if (end) {
      item.isLabel = end === ":";
      items.push({ tokens: [], comments: [], isLabel: false });
    } else if (comment) {
      item.comments.push(comment.slice(1, -1));
    } else if (word?.startsWith("@") && last?.kind === "quoted") {
      item.tokens[item.tokens.length - 1] = { kind: "words", text: `"${last.text}"${word}` };
    } else if (word) {
      if (last?.kind === "words") last.text += ` ${word}`;
      else item.tokens.push({ kind: "words", text: word });
    } else if (angle === undefined) {
      const name = encoded ?? quoted!.slice(1, -1).replace(/\\(.)/g, "$1");
      item.tokens.push({ kind: "quoted", text: decodeWords(name).trim() });
    } else {
      item.tokens.push({ kind: "angle", text: angle.trim() });
    }
  }
  return items.filter(({ tokens, comments }) => tokens.length + comments.length > 0);
}
