// The encoded words of RFC 2047. libmime would trust each word's label, so only their bytes come from libraries.
import { type Clues, decodeCharset } from "./charset.js";
import { libbase64, libqp } from "./libraries.js";

/** Some programs leave spaces and question marks unencoded. */
export const ENCODED_WORD = String.raw`=\?([^?\s]*)\?([bqBQ])\?([^?]*(?:\?(?!=)[^?]*){0,8}?)\?=`;
const WORD = new RegExp(ENCODED_WORD, "g");
const WORDS = new RegExp(String.raw`${ENCODED_WORD}(?:\s*${ENCODED_WORD})*`, "g");

export function decodeWords(text: string, clues?: Clues): string {
  return text.includes("=?") ? text.replace(WORDS, (words) => decodeAdjacent(words, clues)) : text;
}

export function labelsOfWords(text: string): string[] {
  return text.includes("=?") ? Array.from(text.matchAll(WORD), ([, label]) => label) : [];
}

/** Words of one charset and encoding are joined first, as a character may be split between them. */
function decodeAdjacent(words: string, clues: Clues | undefined): string {
  const runs: { label: string; isBase64: boolean; encoded: string }[] = [];
  for (const [, spelling, encoding, encoded] of words.matchAll(WORD)) {
    const [label, isBase64, last] = [spelling.toLowerCase(), encoding.toLowerCase() === "b", runs.at(-1)];
    if (last?.label === label && last.isBase64 === isBase64) last.encoded += encoded;
    else runs.push({ label, isBase64, encoded });
  }
  const texts = runs.map(({ label, isBase64, encoded }) =>
    decodeCharset(isBase64 ? libbase64().decode(encoded) : decodeQ(encoded), label, clues),
  );
  return texts.join("");
}

/** A fold may have fallen inside an escape. Spaces are escaped, as libqp drops those at the end. */
function decodeQ(encoded: string): Buffer {
  return libqp().decode(Buffer.from(encoded.replace(/=\s+(?=[\da-f]{2})/gi, "=").replace(/[_ \t]/g, "=20")));
}
