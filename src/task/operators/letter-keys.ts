// A redone batch writes its letters afresh, perhaps through other steps. Keys say which new letter an old one stands for.
import { crc32 } from "node:zlib";
import type { BadRecord } from "../../formats/index.js";

export type KeyedLetter = BadRecord & { readonly id: string };

/** Like an id, a key begins with the time of its batch. */
const keyIn = ({ id }: KeyedLetter, hash: string | undefined, mark = ""): string[] =>
  hash === undefined ? [] : [`${Number.parseInt(id)}-${hash}${mark}`];

/** The very same input, rejected by the same step or else by only one. */
export const inputKeys = (letter: KeyedLetter): string[] => [letter.id, ...keyIn(letter, letter.redrive?.inputKey)];

/** The source's record, when none of it has reached an output. */
export const rowKeys = (letter: KeyedLetter): string[] => keyIn(letter, letter.redrive?.rowKey);

/** The source's record, whatever has become of it. `--from-source` claims this. */
export const forcedKeys = (letter: KeyedLetter): string[] => keyIn(letter, letter.redrive?.rowKey, "!");

/** A letter has gone in if a queued one has claimed any of these. */
export const keysOf = (letter: KeyedLetter): string[] => [
  ...inputKeys(letter),
  ...(letter.redrive?.fromSource ? rowKeys(letter) : []),
  ...forcedKeys(letter),
];

export const idSumOf = (id: string, { inputKey = "", rowKey = "" }: NonNullable<BadRecord["redrive"]>): number =>
  crc32(id + inputKey + rowKey);

export function editsOf(letter: BadRecord): { text: boolean; input: boolean; header: boolean } {
  const isEdited = (at: number, value = ""): boolean => (letter.redrive?.sums?.[at] ?? crc32(value)) !== crc32(value);
  return { text: isEdited(0, letter.text), input: isEdited(1, letter.input), header: isEdited(2, letter.header) };
}

export const isEdited = (letter: BadRecord): boolean => Object.values(editsOf(letter)).includes(true);

/** Such an edit would be lost on the way from the source. */
export function isOnlyStepEdited(letter: BadRecord): boolean {
  const edits = editsOf(letter);
  return edits.text && !edits.input && letter.input !== undefined;
}

/** The keys of the new letters that can take an old one's edits. */
export const heirKeys = (old: KeyedLetter): string[] => [
  ...inputKeys(old),
  ...(isOnlyStepEdited(old) ? [] : rowKeys(old)),
];

export function withEditsOf<Heir extends KeyedLetter>(old: KeyedLetter, heir: Heir): Heir {
  const { text, input, header } = old;
  if (inputKeys(old).some((key) => inputKeys(heir).includes(key))) return { ...heir, text, input, header };
  return { ...heir, [heir.input === undefined ? "text" : "input"]: input ?? text, header };
}
