import { entities } from "./libraries.js";

// An unclosed construct matches to the end of the text, so no pattern rescans it and the time stays linear.
const INVISIBLE = /<!--[^]*?(?:-->|$)|<(script|style|title)\b[^]*?(?:<\/\1\s*>|(?=<body\b)|$)/gi;
const PREFORMATTED = /<pre\b[^]*?(?:<\/pre|$)/gi;
const TAG = /<(?:\/?([a-z][a-z0-9]*)|[!?])(?:="[^"<]*"|[^>])*(?:>|$)/gi;
const SPACES = /[ \t\r\n\f]{2,}|[\t\r\n\f]/g;

/** Placeholders for line ends, which survive while whitespace is collapsed. */
const [BREAK, LINE, PARAGRAPH] = ["\x01", "\x02", "\x03"];
const MARKS = new RegExp(`[${BREAK}-${PARAGRAPH}]`, "g");
const GAP = new RegExp(`[ \xa0${BREAK}-${PARAGRAPH}]{2,}|[\xa0${BREAK}-${PARAGRAPH}]`, "g");

const tags = (names: string, mark: string): [string, string][] => names.split(" ").map((name) => [name, mark]);
const MARK_OF_TAG = new Map([
  ...tags("br", BREAK),
  ...tags("td th", " "),
  ...tags("div tr li dt dd center form section article header footer", LINE),
  ...tags("p h1 h2 h3 h4 h5 h6 blockquote pre table ul ol hr", PARAGRAPH),
]);

/** The visible text of a page. It builds no tree, so unclosed and deeply nested tags cost nothing extra. */
export function htmlToText(html: string): string {
  const text = html
    .replace(MARKS, "")
    .replace(INVISIBLE, "")
    .replace(PREFORMATTED, (block) => block.replaceAll("\n", BREAK))
    .replace(TAG, (_, name: string | undefined) => MARK_OF_TAG.get(name?.toLowerCase() ?? "") ?? "")
    .replace(SPACES, " ");
  return (text.includes("&") ? entities().decodeHTML(text) : text).replace(GAP, spaceFor).trim();
}

function spaceFor(gap: string): string {
  if (gap.includes(PARAGRAPH) || gap.indexOf(BREAK) !== gap.lastIndexOf(BREAK)) return "\n\n";
  return gap.includes(BREAK) || gap.includes(LINE) ? "\n" : " ";
}
