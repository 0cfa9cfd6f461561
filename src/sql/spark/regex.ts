// Translates Java's regular expressions to RE2, which DuckDB uses, and refuses what RE2 cannot do.
import { show } from "../../support/show.js";
import { quoteLiteral } from "../quote.js";
import { Refusal } from "./refusal.js";

export interface Regex {
  /** The pattern, as an SQL string. */
  readonly sql: string;
  readonly groupCount: number;
  /** The number of each named group. */
  readonly groupNames: ReadonlyMap<string, number>;
  /** After a match, Java allows an empty one in the same place, and RE2 does not. */
  readonly mayMatchNothing: boolean;
  /** Java's `$` also matches before a last line break. This pattern takes that line break into the match. */
  readonly sqlBeforeLineBreak: string | undefined;
}

const LINE_BREAKS = "\\n\\r\\x{85}\\x{2028}\\x{2029}";
export const LAST_LINE_BREAK = `(?:\\r\\n|[${LINE_BREAKS}])`;

/** The members of the classes that differ from RE2's, or that it lacks. */
const CLASSES: Readonly<Record<string, string>> = {
  s: "[:space:]",
  S: "[:^space:]",
  h: " \\t\\xa0\\x{1680}\\x{180e}\\x{2000}-\\x{200a}\\x{202f}\\x{205f}\\x{3000}",
  v: `${LINE_BREAKS}\\x0b\\f`,
};
const POSIX_CLASS = /^(?:Lower|Upper|ASCII|Alpha|Digit|Alnum|Punct|Graph|Print|Blank|Cntrl|XDigit|Space)$/;
const TOKEN =
  /\\Q[^]*?(?:\\E|$)|\\[pP]\{\w+\}|\\u[\da-fA-F]{4}|\\x(?:\{[\da-fA-F]+\}|[\da-fA-F]{2})|\\[^]|\(\?<[A-Za-z]\w*>|\(\?[a-zA-Z-]*[:)]|\(\?<?[=!>]|\[\^?\]?|\{\d+(?:,\d*)?\}|&&|[^]/gu;

export const escapeRegex = (text: string): string => text.replace(/[\\^$.|?*+()[\]{}-]/g, "\\$&");

function escapeOf(token: string, isInClass: boolean): string | undefined {
  const letter = token[1];
  const members = (text: string): string => (isInClass ? text : `[${text}]`);
  if (letter === "Q") return escapeRegex(token.slice(2).replace(/\\E$/, ""));
  if (letter === "u") return /^\\u[^dD]/.test(token) ? `\\x{${token.slice(2)}}` : undefined;
  if (letter in CLASSES) return members(CLASSES[letter]);
  if (letter === "R") return `(?:\\r\\n|[${CLASSES.v}])`;
  if (/[pP]/.test(letter) && token.length > 2) {
    const name = token.slice(3, -1);
    if (POSIX_CLASS.test(name)) return members(`[:${letter === "P" ? "^" : ""}${name.toLowerCase()}:]`);
    return `\\${letter}{${name.replace(/^Is/, "")}}`;
  }
  if (/[^\p{ASCII}]/u.test(letter)) return token.slice(1);
  return /[dDwWbBAztnrfaxpP\W_]/.test(letter) ? token : undefined;
}

/** Follows the groups and quantifiers, to tell whether a whole pattern can match no characters. */
function mayMatchNothing(atoms: readonly string[]): boolean {
  const open = [{ earlierBranch: false, items: [] as boolean[] }];
  const close = (): boolean => {
    const { earlierBranch, items } = open.pop()!;
    return earlierBranch || items.every(Boolean);
  };
  for (const [at, atom] of atoms.entries()) {
    const { items } = open.at(-1)!;
    if (atom === "|") open.push({ earlierBranch: close(), items: [] });
    else if (atom === ")" && open.length > 1) open.at(-2)!.items.push(close());
    else if (/^\(.*(?<!\))$/.test(atom)) open.push({ earlierBranch: false, items: [] });
    else if (/^(?:[*?]|\{0\b.*)$/.test(atom)) items[items.length - 1] ||= !/^(?:[+*?]|\{\d.*)$/.test(atoms[at - 1]);
    else if (!/^(?:\+|\{\d.*)$/.test(atom)) items.push(/^(?:[$^]|\\[bBAz]|\(.*\))$/.test(atom));
  }
  return close();
}

export function compileRegex(pattern: string): Regex {
  const refuse = (what: string): never => {
    throw new Refusal(
      `The regular expression ${show(pattern)} has ${what}, which DuckDB's RE2 engine lacks. Rewrite it without that`,
    );
  };
  const flags = Array.from(pattern.matchAll(/(?<!\\)\(\?([a-zA-Z-]+)[:)]/g), ([, letters]) => letters).join("");
  if (/[^imsu]/.test(flags)) refuse(`the flags ${flags}`);
  if (flags.includes("m") && /(?<!\\)\$/.test(pattern)) refuse("(?m) with a $ that matches before \\r");
  // Without the flag u, Java ignores the case of ASCII letters only.
  if (/^[^u]*i[^u]*$/.test(flags) && /[^\p{ASCII}\P{Cased}]/u.test(pattern))
    throw new Refusal(
      `In ${show(pattern)}, (?i) would ignore the case of ASCII letters only. Write (?iu) for all letters`,
    );
  const [parts, atoms, groupNames] = [[] as string[], [] as string[], new Map<string, number>()];
  let [isInClass, groupCount] = [false, 0];
  for (const token of pattern.match(TOKEN) ?? []) {
    const wasInClass = isInClass;
    let part = token;
    if (token.startsWith("\\"))
      part = escapeOf(token, isInClass) ?? refuse(/\d|k/.test(token[1]) ? "a backreference" : token);
    else if (isInClass && (token.startsWith("[") || token === "&&")) refuse("a class inside a class");
    else if (isInClass) isInClass = token !== "]";
    else if (token.startsWith("[")) isInClass = true;
    else if (/^\(\?<?[=!>]/.test(token)) refuse(token.endsWith(">") ? "an atomic group" : "a lookaround");
    else if (token === "+" && /^(?:[+*?]|\{\d.*)$/.test(atoms.at(-1) ?? "")) refuse("a possessive quantifier");
    else if (token === "{")
      throw new Refusal(`The regular expression ${show(pattern)} has a { that starts no count. Write \\\\{`);
    else if (token === "." && !flags.includes("s")) part = `[^${LINE_BREAKS}]`;
    else if (token === "(" || token.startsWith("(?<")) {
      part = "(";
      groupNames.set(token.slice(3, -1), ++groupCount);
    } else if (token.startsWith("(?")) part = token.replace("u", "");
    parts.push(token === "$" && !wasInClass && !flags.includes("m") ? "\0" : part.replaceAll("\0", "\\x00"));
    if (!wasInClass) atoms.push(token);
  }
  const withEnd = (end: string): string => quoteLiteral(parts.join("").replaceAll("\0", () => end));
  return {
    sql: withEnd("$"),
    groupCount,
    groupNames,
    mayMatchNothing: mayMatchNothing(atoms),
    sqlBeforeLineBreak: parts.includes("\0") ? withEnd(`${LAST_LINE_BREAK}?$`) : undefined,
  };
}
