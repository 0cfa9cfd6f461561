// Finds the addresses in a header as people and programs really write it, which is often not as RFC 5322 says.
import { type Item, itemsOf, QUOTED, type Token } from "./address-tokens.js";

export interface AddressList {
  readonly addresses: string[];
  /** False if some item has no address, such as a person's name alone, or has a word after its address. */
  isWhole: boolean;
}

const ADDRESS = new RegExp(String.raw`(?<!\S)(?:${QUOTED}|[^\s@"])+(?:@[^\s@]+)+`, "gsu");
const WHOLE_ADDRESS = /^[^\s@,;:()]+@[^\s@,;:()"]+$/;
/** A user of the same machine, or a UUCP path. */
const LOCAL_NAME = /^[\w$][\w.+!%$-]*$/;
const HOST = String.raw`[\p{L}\p{N}_-]+`;
/** List archives hide the "@" from spammers. A word before the domain's first dot could be part of a name otherwise. */
const HIDDEN_AT = new RegExp(String.raw` (?:at|_at_|-at-) (?=${HOST}\.${HOST}|localhost\b)`, "giu");
/** Mailman writes the word in the list's language, and a host may have no dot. Both are safe if nothing else is there. */
const HIDDEN_AT_ALONE = new RegExp(
  String.raw`^(\S+) (?:(?:\p{Ll}{1,3}|\p{Lo}{1,2}|＠) (?=${HOST}(?:\.${HOST})+$)|at (?=[a-z\d][\w-]*$))`,
  "u",
);
/** In `ada@example.org via Crew <crew@example.org>`, the first address is part of a name. */
const NAME_GOES_ON = /^\s*(?:$|(?:via|on|by|for|from|through)\b|[-|/])/i;
const MAX_NESTING = 4;

/** `isSender` says that the header names one mailbox, so that an address before `<...>` is part of its name. */
export function parseAddressList(text: string, isSender: boolean, nesting = 0): AddressList {
  const list: AddressList = { addresses: [], isWhole: nesting < MAX_NESTING };
  if (!list.isWhole) return list;
  const inside = (inner: string): string[] => parseAddressList(inner, isSender, nesting + 1).addresses;
  const unescaped = text.replaceAll("&lt;", "<").replaceAll("&gt;", ">");
  const items = itemsOf(unescaped.replace(/(?<=\S) ?[([{]at[)\]}] ?(?=[\w-]+[. ([])/gi, "@"));
  for (const [index, item] of items.entries()) {
    const found = addressesIn(item.tokens, isSender, inside);
    if (found.length === 0 && (item.isLabel || isSurname(item, items[index + 1]))) continue;
    const addresses = found.length > 0 ? found : lastResorts(item, inside);
    for (const address of addresses) list.addresses.push(address);
    list.isWhole &&= (addresses.length > 0 || item.tokens.length === 0) && !(found.length > 0 && dropsWord(item));
  }
  return list;
}

/** Whether a word follows an address and leads to no `<...>`, so that it may be a local user whose comma is missing. */
function dropsWord({ tokens }: Item): boolean {
  const last = tokens.at(-1)!;
  if (last.kind !== "words") return false;
  const followsAngle = tokens.some(({ kind }) => kind === "angle");
  const words = withAtSigns(last.text, !followsAngle).replace(ADDRESS, "@").split(" ");
  return words.slice(followsAngle ? 0 : Math.max(0, words.indexOf("@"))).some((word) => LOCAL_NAME.test(word));
}

type Inside = (text: string) => string[];

/** There are several if commas are missing. */
function addressesIn(tokens: readonly Token[], isSender: boolean, inside: Inside): string[] {
  const bracketed = tokens.map(({ kind, text }) => (kind === "angle" ? addressesInAngles(text, inside) : []));
  const lastAngle = bracketed.findLastIndex((addresses) => addresses.length > 0);
  const known = new Set(bracketed.flat().map((address) => address.toLowerCase()));
  return tokens.flatMap(({ kind, text }, index) => {
    if (kind !== "words") return bracketed[index];
    if (isSender && lastAngle >= 0) return [];
    const words = withAtSigns(text, lastAngle < 0);
    const isBeforeAngle = bracketed[index + 1]?.length > 0;
    return Array.from(words.matchAll(ADDRESS)).flatMap(({ 0: address, index: start }) => {
      const rest = words.slice(start + address.length, start + address.length + 20);
      const isName = isBeforeAngle && (NAME_GOES_ON.test(rest) || !/@.*\./.test(address));
      return isName || known.has(address.toLowerCase()) ? [] : unquoted(address);
    });
  });
}

function addressesInAngles(text: string, inside: Inside): string[] {
  if (WHOLE_ADDRESS.test(text)) return [unquoted(text)];
  // Exchange names a mailbox by its path in the directory.
  return /^\/o=/i.test(text) ? [text] : inside(text);
}

/** An item with no address of its own may have a whole list in quotes, an address in a comment, or a local name. */
function lastResorts({ tokens, comments }: Item, inside: Inside): string[] {
  const enclosed = [...tokens.filter(({ kind }) => kind === "quoted").map(({ text }) => text), ...comments];
  const addresses = enclosed.flatMap(inside).filter((address) => address.includes("@"));
  if (addresses.length > 0) return addresses;
  const words = tokens.filter(({ kind }) => kind === "words");
  const [name, other] = words.length > 0 ? words : tokens;
  return name && !other && LOCAL_NAME.test(name.text) && tokens.every(({ kind }) => kind !== "angle")
    ? [name.text]
    : [];
}

/** Whether it is the start of a name such as `Reed, Ada <ada@example.org>`, and not a local user such as `root`. */
function isSurname({ tokens, comments }: Item, next: Item | undefined): boolean {
  const [given, angle] = next?.tokens ?? [];
  if (tokens.length !== 1 || !given || given.kind === "angle" || angle?.kind !== "angle") return false;
  const [{ kind, text }] = tokens;
  if (kind !== given.kind || text.includes("@") || given.text.includes("@")) return false;
  return /^\P{Ll}/u.test(text) || (comments.length === 0 && /^\p{Ll}/u.test(given.text));
}

/** Undoes the ways to hide an "@", and the spaces that old mail may have around it and around dots. */
function withAtSigns(words: string, isAlone: boolean): string {
  const joined = words.replace(/ \. ?/g, ".").replace(/ @ | @(?<=^[^ @]+ @)|@ /g, "@");
  if (joined.includes("@") && !/ at /i.test(joined)) return joined.replace(/ (?<=@[^ @]+\. )(?=[\w.-]+$)/, "");
  const dotted = / at /i.test(joined) ? joined.replace(/ dot /gi, ".") : joined;
  return (isAlone ? dotted.replace(HIDDEN_AT_ALONE, "$1@") : dotted).replace(HIDDEN_AT, "@");
}

/** Takes off the single quotes that Outlook adds, and quotes that the address does not need. */
function unquoted(address: string): string {
  return address.replace(/^'(.+)'$/, "$1").replace(/^"([\p{L}\p{N}_.+-]+)"@/u, "$1@");
}
