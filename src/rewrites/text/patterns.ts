// What a regular expression does to ASCII text.
import { createRequire } from "node:module";
import type * as Regexpp from "@eslint-community/regexpp";
import { BoundedCache } from "../../support/bounded-cache.js";
import { lazy } from "../../support/lazy.js";

type Alternative = Regexpp.AST.Alternative;
type Element = Regexpp.AST.Element;

const regexpp = lazy(() => createRequire(import.meta.url)("@eslint-community/regexpp") as typeof Regexpp);
const parsed = new BoundedCache<string, readonly Alternative[] | undefined>(256);

export const ASCII: readonly string[] = Array.from({ length: 128 }, (_, code) => String.fromCharCode(code));

function alternativesOf(pattern: RegExp): readonly Alternative[] | undefined {
  // A sticky pattern matches only at its `lastIndex`, and a `v` class may match several characters.
  if (/[yv]/.test(pattern.flags)) return undefined;
  return parsed.obtain(String(pattern), () => {
    try {
      return regexpp().parseRegExpLiteral(pattern).pattern.alternatives;
    } catch {
      // V8 may accept newer syntax than the parser.
      return undefined;
    }
  });
}

const isOneCharacter = (alternatives: readonly Alternative[]): boolean =>
  alternatives.every(({ elements }) => elements.length === 1 && matchesOneCharacter(elements[0]));

function matchesOneCharacter(element: Element): boolean {
  if (element.type === "Group") return isOneCharacter(element.alternatives);
  return element.type === "Character" || element.type === "CharacterClass" || element.type === "CharacterSet";
}

const isRun = (element: Element): boolean =>
  element.type === "Quantifier" &&
  element.greedy &&
  element.min === 1 &&
  element.max === Infinity &&
  matchesOneCharacter(element.element);

export interface CharacterClass {
  /** Its ASCII characters. */
  readonly members: string;
  /** Whether the pattern matches a whole run of them, and not one. */
  readonly isRun: boolean;
}

/** For a pattern that matches one character of a class, or a run of them, wherever it is. */
export function characterClassOf(pattern: RegExp): CharacterClass | undefined {
  const alternatives = alternativesOf(pattern);
  if (!alternatives) return undefined;
  const raw = alternatives.length === 1 ? alternatives[0].elements.map(({ raw }) => raw).join("") : "";
  const [only] = alternatives[0].elements;
  // A run of word characters always lies between word boundaries.
  const matchesRun = raw === String.raw`\b\w+\b` || (raw === only?.raw && isRun(only));
  if (!matchesRun && !isOneCharacter(alternatives)) return undefined;
  const test = new RegExp(pattern.source, pattern.flags.replace("g", ""));
  return { members: ASCII.filter((character) => test.test(character)).join(""), isRun: matchesRun };
}

export const shortestLength = (literals: readonly string[]): number =>
  Math.min(...literals.map(({ length }) => length));

/** The longest literals of which a match of these elements must have one. */
function literalsIn({ elements }: Alternative): string[] | undefined {
  let best: string[] | undefined;
  let run = "";
  for (const element of elements) {
    run = element.type === "Character" ? run + String.fromCodePoint(element.value) : "";
    // A group with modifiers may ignore case.
    const isGroup = element.type === "CapturingGroup" || (element.type === "Group" && !element.modifiers);
    const found = isGroup ? literalsInAny(element.alternatives) : run === "" ? undefined : [run];
    if (found && (!best || shortestLength(found) > shortestLength(best))) best = found;
  }
  return best;
}

function literalsInAny(alternatives: readonly Alternative[]): string[] | undefined {
  const found = alternatives.map(literalsIn);
  return found.every((literals) => literals !== undefined) ? found.flat() : undefined;
}

/** Literals of which every match has one, apart from its case if the pattern ignores that. */
export function requiredLiteralsOf(pattern: RegExp): string[] | undefined {
  const alternatives = alternativesOf(pattern);
  return alternatives && literalsInAny(alternatives);
}
