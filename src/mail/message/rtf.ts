import { decodeCharset } from "./charset.js";

const TOKEN = /((?:\\'[0-9a-f]{2})+)|\\([a-z]+)(-?\d+)? ?|\\([^a-z])|([{}])|([^\\{}\r\n]+)/gi;
const UNSEEN_GROUPS = new Set(["fonttbl", "colortbl", "stylesheet", "info", "pict", "object", "*"]);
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
  let unseenDepth = Infinity;
  // Each Unicode character is followed by a stand-in for older readers.
  let [standInLength, skipped] = [1, 0];
  for (const [, escapes, word, number, symbol, brace, plain] of rtf.matchAll(TOKEN)) {
    if (brace) depth += brace === "{" ? 1 : -1;
    if (depth < unseenDepth) unseenDepth = UNSEEN_GROUPS.has(word ?? symbol) ? depth : Infinity;
    if (depth >= unseenDepth) continue;
    if (escapes) text += decodeCharset(Buffer.from(escapes.replaceAll("\\'", ""), "hex").subarray(skipped), charset);
    else if (plain) text += plain.slice(skipped);
    else if (word === "u") text += String.fromCharCode(Number(number));
    else if (word === "uc") standInLength = Number(number);
    else text += CHARACTERS.get(word ?? symbol) ?? "";
    skipped = word === "u" ? standInLength : 0;
  }
  return text.replaceAll("\0", "").trim();
}
