import { readdirSync } from "node:fs";
import { runInThisContext } from "node:vm";

const COMMANDS = [".exit", ".help", ".load "];
/** A chain of plain names, such as `sc.textF`. A call is never evaluated for completion, as it could start a job. */
const NAME_CHAIN = /(?<![\w$.])((?:[A-Za-z_$][\w$]*\.)*)([A-Za-z_$][\w$]*)?$/;

function propertiesOf(value: unknown): string[] {
  const names: string[] = [];
  // The own properties of an array or a string are its indexes. There may be millions, so they are skipped.
  const isIndexed = Array.isArray(value) || ArrayBuffer.isView(value) || typeof value === "string";
  let link: object | null = isIndexed ? Object.getPrototypeOf(value) : Object(value);
  for (; link !== null && link !== Object.prototype; link = Object.getPrototypeOf(link)) {
    names.push(...Object.getOwnPropertyNames(link));
  }
  return [...names.filter((name) => name !== "constructor"), ...(isIndexed ? ["length"] : [])];
}

function pathsIn(directory: string): string[] {
  const entries = readdirSync(directory || ".", { withFileTypes: true });
  return entries.map((entry) => `${entry.name}${entry.isDirectory() ? "/" : ""}`);
}

function candidatesFor(line: string, variables: Iterable<string>): [candidates: string[], start: string] {
  if (/^\.\w*$/.test(line)) return [COMMANDS, line];
  const path = /^\.load\s+(.*\/)?(.*)$/.exec(line);
  if (path) return [pathsIn(path[1] ?? ""), path[2]];
  const chain = NAME_CHAIN.exec(line);
  if (!chain?.[0]) return [[], ""];
  const [, owner, start = ""] = chain;
  return [
    owner ? propertiesOf(runInThisContext(owner.slice(0, -1))) : [...variables, ...propertiesOf(globalThis)],
    start,
  ];
}

/** Tab completion, in the form that readline expects: the completions, and the text that they replace. */
export function complete(line: string, variables: Iterable<string>): [string[], string] {
  try {
    const [candidates, start] = candidatesFor(line, variables);
    return [[...new Set(candidates)].filter((name) => name.startsWith(start)).sort(), start];
  } catch {
    // The line names a variable or a directory that does not exist.
    return [[], ""];
  }
}
