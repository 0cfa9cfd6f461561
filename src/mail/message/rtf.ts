import { decodeCharset } from "./charset.js";

const TOKEN = /((?:\\'[0-9a-f]{2})+)|\\([a-z]+)(-?\d+)? ?|\\([^a-z])|([{}])|([^\\{}\r\n]+)/gi;
const INVISIBLE_GROUPS = new Set(["fonttbl", "colortbl", "stylesheet", "info", "pict", "object", "*"]);
const CHARACTERS = new Map(
  Object.entries({
    ...{ par: "\n", line: "\n", row: "\n", "\n": "\n", tab: "\t", cell: "\t", "~": " ", _: "-" },
    ...{ lquote: "‘", rquote: "’", ldblquote: "“", rdblquote: "”", endash: "–", emdash: "—", bullet: "•" },
    ...{ "\\": "\\", "{": "{", "}": "}" },
  }),
);

/** The text of an RTF document, which is the only body that some of Outlook's messages have. */
export function rtfToText(rtf: string): string {
  const charset = `cp${/\\ansicpg(\d+)/.exec(rtf)?.[1] ?? 1252}`;
  let text = "";
  let depth = 0;
  let invisibleDepth = Infinity;
  // Each Unicode escape is followed by fallback characters for older readers, which are skipped.
  let [fallbackLength, skipped] = [1, 0];
  for (const [, escapes, word, number, symbol, brace, plain] of rtf.matchAll(TOKEN)) {
    if (brace) depth += brace === "{" ? 1 : -1;
    if (depth < invisibleDepth) invisibleDepth = INVISIBLE_GROUPS.has(word ?? symbol) ? depth : Infinity;
    if (depth >= invisibleDepth) continue;
    if (escapes) text += decodeCharset(Buffer.from(escapes.replaceAll("\\'", ""), "hex").subarray(skipped), charset);
    else if (plain) text += plain.slice(skipped);
    else if (word === "u") text += String.fromCharCode(Number(number));
    else if (word === "uc") fallbackLength = Number(number);
    else text += CHARACTERS.get(word ?? symbol) ?? "";
    skipped = word === "u" ? fallbackLength : 0;
  }
  return text.replaceAll("\0", "").trim();
}
