// Turns the bytes of a body, a header or an encoded word into text. A label is trusted unless the bytes contradict it.
import { isAscii, isUtf8 } from "node:buffer";
import { charsetOf, unmarkedUtf16 } from "../../formats/encoding.js";
import { KIB } from "../../support/units.js";
import { charsetNamed, decodeWith, WESTERN } from "./charset-label.js";
import { decodeEscapes, mayHaveEscapes } from "./escapes.js";

/** The labels found elsewhere in the message, best first. It is called only if the text's own label is not enough. */
export interface Clues {
  (): readonly string[];
  /** Called if no clue fitted, and windows-1252 looks wrong too. */
  readonly onUnreadable?: (() => void) | undefined;
}

/** Other labels for a text of the same message. */
export const withLabels = ({ onUnreadable }: Clues, labels: () => readonly string[]): Clues =>
  Object.assign(labels, { onUnreadable });

export const NO_CLUES: Clues = () => [];

/** The labels of nearly all mail. ASCII under one of them is decoded without loading a library. */
const COMMON_LABEL = /^(?:us-ascii|utf-8|iso-8859-1|windows-1252)?$/i;

/** Mail programs often give the label on the left to text in the charset on the right. */
const CONFUSIONS = new Map([
  ["euc-jp", "shift_jis"],
  ["shift_jis", "euc-jp"],
  ["gbk", "gb18030"],
  ["iso-8859-2", "windows-1250"],
  ["iso-8859-7", "windows-1253"],
  ["iso-8859-15", WESTERN],
]);
const DOUBLE_BYTE = /^(?:gb|big5|euc|shift|cp9)/;

/** Signs of the wrong charset. The last is how the hiragana of EUC-JP look in Shift_JIS. */
const DAMAGE = /[\ufffd\x80-\x9f]|\uff64[\uff61-\uff9f]\uff64/g;
const CLOSE_HIGH_BYTES = /[\x80-\xff].?[\x80-\xff]/;
const HIGH_BYTES = /[\x80-\xff]+/g;
const MIN_FOREIGN_WORD_BYTES = 4;
const UTF8_SEQUENCE = /[\xc2-\xf4][\x80-\xbf]/;
const FOREIGN = String.raw`[^\P{L}\p{Script=Latin}]`;
const FOREIGN_PAIR = new RegExp(`${FOREIGN}(?=${FOREIGN})`, "gu");
const MIXED_PAIR = new RegExp(`[a-z](?=${FOREIGN})|${FOREIGN}(?=[a-z])`, "gu");
const MIN_FIT_PER_DAMAGE = 8;
const SAMPLE_CHARS = 64 * KIB;

/** `innerLabel` is what the text says of itself, as HTML does in a `meta` tag. */
export function decodeCharset(bytes: Buffer, label = "", clues = NO_CLUES, innerLabel = ""): string {
  const isPlain = isAscii(bytes) && bytes[0] !== 0 && bytes[1] !== 0 && COMMON_LABEL.test(label);
  if (!isPlain) return decodeEscapes(decodeBytes(bytes, label, clues, innerLabel), label);
  const text = bytes.toString("latin1");
  return mayHaveEscapes(text) ? decodeEscapes(text, label) : text;
}

function decodeBytes(bytes: Buffer, label: string, clues: Clues, innerLabel: string): string {
  const { name: marked, markBytes } = charsetOf(bytes, "utf-8");
  if (markBytes > 0) return decodeWith(bytes.subarray(markBytes), marked!);
  const name = /^utf-8$/i.test(label) ? "utf-8" : charsetNamed(label);
  if (name && /^utf-?(?:16|32)/.test(name)) {
    const isNarrow = bytes.includes(" ") && isUtf8(bytes) && !/[^\P{Cc}\s]/u.test(bytes.toString());
    return isNarrow ? bytes.toString() : decodeWith(bytes, name);
  }
  const wide = (bytes[0] === 0 || bytes[1] === 0) && unmarkedUtf16(bytes.subarray(0, KIB));
  if (wide) return decodeWith(bytes, wide);
  // Single bytes among ASCII are neither UTF-8 nor words of another script, so no clue could overrule this label.
  if (name === WESTERN && innerLabel === "" && !CLOSE_HIGH_BYTES.test(bytes.toString("latin1"))) {
    return decodeWith(bytes, WESTERN);
  }
  const labels = withLabels(clues, () => [innerLabel, label, ...clues()]);
  if (name === undefined || name === WESTERN) return decodeUnlabelled(bytes, labels);
  return name === "utf-8" ? decodeUtf8(bytes, labels) : decodeLegacy(bytes, name, labels);
}

/**
 * Decodes each line as UTF-8 if it is valid UTF-8, which other text rarely is. The other lines are in the first charset
 * of the clues that fits them, or else in windows-1252.
 */
export function decodeUnlabelled(bytes: Buffer, clues = NO_CLUES): string {
  if (isUtf8(bytes)) return bytes.toString();
  const lines = UTF8_SEQUENCE.test(bytes.toString("latin1")) ? linesOf(bytes) : [bytes];
  const legacy = Buffer.concat(lines.filter((line) => !isUtf8(line)));
  const fits = fitsOf(legacy, clues());
  const { name = WESTERN } = fits.find(({ fit }) => fit > 0) ?? fits.find(({ fit }) => fit === 0) ?? {};
  if (name === WESTERN && clues.onUnreadable && isOtherScript(legacy)) clues.onUnreadable();
  const isInUtf8 = (line: Buffer): boolean => isUtf8(line) && (name === WESTERN || isSurelyUtf8(line.toString(), name));
  return lines.map((line) => (isInUtf8(line) ? line.toString() : decodeWith(line, name))).join("");
}

/** Western text has the odd accent, or a rule of one sign. In another script, most high bytes are in varied runs. */
function isOtherScript(bytes: Buffer): boolean {
  const text = bytes.toString("latin1");
  const start = Math.max(0, text.search(HIGH_BYTES));
  let [inWords, others, longest] = [0, 0, 0];
  for (const [run] of text.slice(start, start + SAMPLE_CHARS).matchAll(HIGH_BYTES)) {
    if (run.length < 3 || new Set(run).size < 3) others += Math.min(run.length, 2);
    else [inWords, longest] = [inWords + run.length, Math.max(longest, run.length)];
  }
  return longest >= MIN_FOREIGN_WORD_BYTES && inWords > others;
}

/** A few bad bytes are damage, or a footer in another charset. More show that the label is wrong. */
function decodeUtf8(bytes: Buffer, clues: Clues): string {
  const text = bytes.toString();
  if (isUtf8(bytes)) return text;
  if (count(/\ufffd/g, text) > count(/[\x80-\ufffc]/g, text)) return decodeUnlabelled(bytes, clues);
  return linesOf(bytes)
    .map((line) =>
      /[\x80-\ufffc]/.test(line.toString())
        ? line.toString()
        : decodeUnlabelled(
            line,
            withLabels(clues, () => []),
          ),
    )
    .join("");
}

function decodeLegacy(bytes: Buffer, name: string, clues: Clues): string {
  const text = decodeWith(bytes, name);
  if (isAscii(bytes)) return text;
  const damage = count(DAMAGE, text);
  if (isUtf8(bytes) && (damage > 0 || isSurelyUtf8(bytes.toString(), name))) return bytes.toString();
  if (damage === 0) return text;
  const confused = decodeWith(bytes, CONFUSIONS.get(name) ?? name);
  if (confused.search(DAMAGE) < 0) return confused;
  const ownFit = fitOf(text);
  if (damage * MIN_FIT_PER_DAMAGE < ownFit) return text;
  const better = fitsOf(bytes, clues()).find(({ fit }) => fit > 0);
  if (better) return decodeWith(bytes, better.name);
  return DOUBLE_BYTE.test(name) && ownFit < 0
    ? decodeUnlabelled(
        bytes,
        withLabels(clues, () => []),
      )
    : text;
}

/** A character or two of a legacy charset can be valid UTF-8 by chance, but rarely give these characters. */
function isSurelyUtf8(text: string, label: string): boolean {
  const likely = DOUBLE_BYTE.test(label) ? /[a-z][\xc0-\u017f]|[\xc0-\u017f][a-z]/ : /[\xa0-\xff]|[a-z][\u0100-\u017f]/;
  return likely.test(text) || /[\u2000-\uffff]/.test(text) || count(/[\x80-\uffff]/g, text) >= 4;
}

/** The legacy charsets that the labels name or are confused with, if they decode the bytes with hardly any damage. */
function fitsOf(bytes: Buffer, labels: readonly string[]): { name: string; fit: number }[] {
  const names = labels.flatMap((label) => charsetNamed(label) ?? []).filter((name) => !name.startsWith("utf"));
  return [...new Set(names.flatMap((name) => [name, CONFUSIONS.get(name) ?? name]))].flatMap((name) => {
    if (name === WESTERN) return { name, fit: 0 };
    const text = decodeWith(bytes, name);
    const [damage, fit] = [count(DAMAGE, text), fitOf(text)];
    return damage === 0 || damage * MIN_FIT_PER_DAMAGE < fit ? { name, fit } : [];
  });
}

/**
 * Positive if the letters of other scripts form words, and negative if they stand inside Latin words, as when "café" is
 * read as Cyrillic. Text in the Latin script gives 0.
 */
function fitOf(text: string): number {
  const start = Math.max(0, text.search(/[\x80-\uffff]/) - 1);
  const sample = text.slice(start, start + SAMPLE_CHARS);
  return count(FOREIGN_PAIR, sample) - count(MIXED_PAIR, sample) - count(/[a-z]\ufffd/g, sample);
}

function count(pattern: RegExp, text: string): number {
  let total = 0;
  for (pattern.lastIndex = 0; pattern.test(text);) total++;
  return total;
}

/** Each line keeps its line end. */
function linesOf(bytes: Buffer): Buffer[] {
  const lines: Buffer[] = [];
  for (let start = 0, end; start < bytes.length; start = end) {
    end = bytes.indexOf(0x0a, start) + 1 || bytes.length;
    lines.push(bytes.subarray(start, end));
  }
  return lines;
}
