// JSON and Avro allow names that SQL does not: empty ones, and ones that differ only in case.
import { show } from "../../support/show.js";
import { foldCase } from "../schema.js";

const EMPTY_NAME = "_empty";

const usableNameOf = (key: string): string => (key === "" ? EMPTY_NAME : key.toWellFormed().replaceAll("\0", "\ufffd"));

/**
 * A distinct SQL name for each of an object's keys. Keys that clash all get a number, so that a query which names one
 * of them fails, instead of silently reading another.
 */
export function sqlNamesOf(keys: readonly string[]): string[] {
  const names = keys.map(usableNameOf);
  const counts = new Map<string, number>();
  for (const name of names) counts.set(foldCase(name), (counts.get(foldCase(name)) ?? 0) + 1);
  const lastNumbers = new Map<string, number>();
  return names.map((name) => {
    const folded = foldCase(name);
    if (counts.get(folded) === 1) return name;
    let number = (lastNumbers.get(folded) ?? 0) + 1;
    while (counts.has(`${folded}_${number}`)) number++;
    lastNumbers.set(folded, number);
    return `${name}_${number}`;
  });
}

/** Continues a sentence that starts with an object's name. It is undefined if every key is its own name. */
export function renamingOf(keys: readonly string[], names: readonly string[]): string | undefined {
  const changes = keys.flatMap((key, at) => (key === names[at] ? [] : `${show(key)} is ${show(names[at])}`));
  if (changes.length === 0) return undefined;
  return `has names that SQL cannot use or tell apart, so ${changes.slice(0, 6).join(", ")}${changes.length > 6 ? " and so on" : ""}`;
}

/**
 * For each name that `sqlNamesOf` may have made up, a test for the key that it stands for. A table stores such names as
 * its schema, and must find the same values by them later.
 */
export function keyTestsOf(names: readonly string[]): (((key: string) => boolean) | undefined)[] {
  const stems = names.map((name) => /^(.*)_\d+$/s.exec(name)?.[1]);
  const spellings = new Map<string, Set<string>>();
  for (const stem of stems.filter((each) => each !== undefined)) {
    spellings.set(foldCase(stem), (spellings.get(foldCase(stem)) ?? new Set<string>()).add(stem));
  }
  return names.map((name, at) => {
    const stem = stems[at];
    if (stem !== undefined && spellings.get(foldCase(stem))!.size > 1) return (key) => key === stem;
    return name === EMPTY_NAME || name.includes("\ufffd") ? (key) => usableNameOf(key) === name : undefined;
  });
}
