// Finds the charset that a label means, however it is spelt.
import { checkEncoding, streamDecoder } from "../../formats/encoding.js";
import { libmime } from "./libraries.js";

export const WESTERN = "windows-1252";

/** These say nothing about bytes outside ASCII. */
const NO_LABEL = /^(?:(?:us[-_]?)?ascii|ansi_x3\.4.*|x-user-defined|binary|[78]-?bit|)$/;

/** A 7-bit charset maps to the 8-bit one with the same characters, as its escape sequences are decoded separately. */
const SPELLINGS: readonly (readonly [RegExp, string])[] = [
  [/^.*2022\W?jp.*|^jis$/, "euc-jp"],
  [/^.*2022\W?kr.*|^ks.?c.?5601.*/, "euc-kr"],
  [/^.*2022\W?cn.*|^hz.*/, "gbk"],
  [/^.*utf[-_]?7$/, "utf-7"],
];

/** These are tried only on a label that no library knows. */
const MISSPELLINGS: readonly (readonly [RegExp, string])[] = [
  [/^x-/, ""],
  [/^.*(?:utf|uft)\D*8.*/, "utf-8"],
  [/^.*885\d\D*(\d\d?).*/, "iso-8859-$1"],
  [/^\D*(125\d|874|93[26]|949|950)\D*$/, "cp$1"],
  [/^.*(?:s|shift).?jis.*/, "shift_jis"],
  [/^.*big.?5.*/, "big5"],
  [/^gb.*|.*2312.*/, "gb18030"],
  [/^koi.*/, "koi8-r"],
];

const MAX_CACHED_LABELS = 1000;
const cache = new Map<string, string | undefined>();

/** The name of a decoder, or `undefined` if the label is empty, unknown or ASCII. */
export function charsetNamed(label: string): string | undefined {
  if (!cache.has(label)) {
    if (cache.size === MAX_CACHED_LABELS) cache.clear();
    cache.set(label, resolve(label));
  }
  return cache.get(label);
}

function resolve(label: string): string | undefined {
  // "3D" is what remains of "=" after quoted-printable. A language may follow a "*".
  const plain = label
    .slice(0, 100)
    .toLowerCase()
    .replace(/^(?:\W|3d|charset)+/, "")
    .replace(/["'\\;,*>(].*/s, "")
    .trim();
  if (NO_LABEL.test(plain)) return undefined;
  const respelt = (table: typeof SPELLINGS): string[] =>
    table.filter(([pattern]) => pattern.test(plain)).map(([pattern, name]) => plain.replace(pattern, name));
  for (const spelling of [...respelt(SPELLINGS), plain, ...respelt(MISSPELLINGS), plain.split(/\s/)[0]]) {
    const name = knownName(libmime().normalizeCharset(spelling)) ?? knownName(spelling);
    if (name) return /^(?:iso-?8859-?1|latin-?1|cp1252)$/.test(name) ? WESTERN : name;
  }
  return undefined;
}

function knownName(label: string): string | undefined {
  try {
    return checkEncoding("A charset", label);
  } catch {
    return undefined;
  }
}

/** `name` is one that `charsetNamed` returns. */
export function decodeWith(bytes: Buffer, name: string): string {
  const decoder = streamDecoder(name);
  return decoder.write(bytes) + (decoder.end() ?? "");
}
