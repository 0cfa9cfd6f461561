// Turns columns back into records. Each shape gets a loop of its own, in which V8 allocates a record in one step.
import { indexes } from "../../support/arrays.js";
import { BoundedCache } from "../../support/bounded-cache.js";

export type Column = ArrayLike<unknown>;
type Fields = Record<string, unknown>;
type Assembler = (columns: readonly Column[], count: number) => unknown[];

const MOST_SHAPES = 512;
/** A loop takes longer to compile than a few records take to build, and a rare shape may never come again. */
const FEWEST_COMPILED = 32;
const WIDEST_COMPILED = 128;

const assemblers = new BoundedCache<string, Assembler>(MOST_SHAPES);
let loopsCompiled = 0;

export function tuplesOf(columns: readonly Column[], count: number): unknown[][] {
  if (count < FEWEST_COMPILED) return indexes(count).map((index) => columns.map((column) => column[index]));
  // Arrays of numbers hold them unboxed only if their loop has made no other kind.
  const shape = columns.map((column) => Number(ArrayBuffer.isView(column))).join("");
  return assemblers.obtain(shape, () => compileForTuples(columns.length))(columns, count) as unknown[][];
}

export function objectsOf(names: readonly string[], columns: readonly Column[], count: number): Fields[] {
  const isCompiled = count >= FEWEST_COMPILED && names.length <= WIDEST_COMPILED && !names.some((name) => name in {});
  if (!isCompiled) return filled(() => ({}), names, columns, count);
  return assemblers.obtain(JSON.stringify(names), () => compileForObjects(names))(columns, count) as Fields[];
}

/** Makes objects with `create`, and gives them their fields one by one. */
export function filled(
  create: () => Fields,
  names: readonly string[],
  columns: readonly Column[],
  count: number,
): Fields[] {
  const objects = indexes(count).map(create);
  for (const [position, name] of names.entries()) {
    const values = columns[position];
    // Assigning to an inherited name, such as `__proto__`, could run a setter.
    if (name in objects[0]) objects.forEach((object, index) => defineField(object, name, values[index]));
    else for (let index = 0; index < count; index++) objects[index][name] = values[index];
  }
  return objects;
}

function defineField(object: Fields, name: string, value: unknown): void {
  Object.defineProperty(object, name, { value, writable: true, enumerable: true, configurable: true });
}

/** `pattern` for each column number, with the number in place of `#`. */
const forColumns = (width: number, pattern: string, separator = ", "): string =>
  indexes(width)
    .map((n) => pattern.replaceAll("#", String(n)))
    .join(separator);

const loopMaking = (record: string, width: number): string => `
  return function assemble([${forColumns(width, "c#")}], count) {
    const records = new Array(count);
    for (let index = 0; index < count; index++) records[index] = ${record};
    return records;
  };`;

function compileForTuples(width: number): Assembler {
  return compile(loopMaking(`[${forColumns(width, "c#[index]")}]`, width), []);
}

/** A constructor makes plain objects of just the right size, where a literal with computed names is ten times slower. */
function compileForObjects(names: readonly string[]): Assembler {
  const width = names.length;
  const source = `
    const [${forColumns(width, "name#")}] = names;
    function Plain(${forColumns(width, "value#")}) { ${forColumns(width, "this[name#] = value#;", " ")} }
    Plain.prototype = Object.prototype;
    ${loopMaking(`new Plain(${forColumns(width, "c#[index]")})`, width)}`;
  return compile(source, names);
}

/** Field names are the user's text, so they come in as an argument and are never part of the source. */
function compile(source: string, names: readonly string[]): Assembler {
  // The number keeps V8 from sharing one loop between shapes. Under jest, `node:vm` would make records of another realm.
  return new Function("names", `"use strict"; /* ${loopsCompiled++} */ ${source}`)(names) as Assembler;
}
