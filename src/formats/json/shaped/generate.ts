// Generates the parser for a shape: a function for each object and array in it. The function for an object tries each
// of its keys in turn, and goes round again while any matches. So keys may be missing, repeated or in another order.
import { input, inputView, NO_MATCH, skipNumber, skipSpaces, skipString, skipValue } from "./scanner.js";
import type { Shape } from "./shape.js";
import { FieldStrings } from "./strings.js";
import { makeNumber, makeValue } from "./values.js";

export interface ParserSettings {
  /** A record that nests deeper does not match. */
  readonly maxDepth: number;
  /** The only top-level fields to make. The others are still validated. */
  readonly fields: readonly string[] | undefined;
  /** The other fields' strings are made only if this field has the text that `parse` is given. */
  readonly firstField?: string | undefined;
  /** Whether an integer that a number would round is a bigint, as in our reader, or is rounded, as by `JSON.parse`. */
  readonly hasBigInts: boolean;
}

export interface GeneratedParser {
  /** Parses the object whose brace is at a position of the input. Returns `undefined` if it does not match the shape. */
  parse(at: number, requiredText?: string): object | undefined;
  /** The position after the object that `parse` last returned. */
  end(): number;
}

/** The scanner recurses, and so leaves deeper values to `JSON.parse`. */
const MAX_SCANNED_DEPTH = 64;
const HELPERS = {
  bytes: input,
  view: inputView,
  skipNumber,
  skipSpaces,
  skipString,
  skipValue,
  makeNumber,
  makeValue,
  FieldStrings,
};
const SKIP_ONE_SPACE = "if ((code = bytes[at]) === 0x20) code = bytes[++at];";
const AFTER_VALUE = "if (bytes[at] !== 0x2c) break; if (bytes[++at] === 0x20) at++;";
const FAIL = `return ${NO_MATCH};`;

/** V8 shares what it learns about code between equal sources, which would make both slower. */
let parsersGenerated = 0;

export function generateParser(root: Shape, settings: ParserSettings): GeneratedParser {
  const { maxDepth, fields, firstField, hasBigInts } = settings;
  const source = new Source(Math.min(maxDepth, MAX_SCANNED_DEPTH), firstField);
  const name = source.object(root.members!, 1, (key) => fields?.includes(key) ?? true, true);
  const body = `"use strict"; /* ${parsersGenerated++} */
    const { ${Object.keys(HELPERS).join()} } = helpers;
    ${source.declarations.join("\n")}
    const hasBigInts = ${hasBigInts};
    let end = 0;
    return {
      parse(at, requiredText) {
        const object = new New${name}();
        ${source.deferred.map(({ start }) => `${start} = 0;`).join("")}
        if ((end = ${name}(at, object)) < 0) return undefined;
        ${firstField === undefined ? "" : `if (object[${JSON.stringify(firstField)}] !== requiredText) return object;`}
        ${source.deferred.map(({ start, make }) => `if (${start} > 0) ${make}`).join("\n")}
        return object;
      },
      end: () => end,
    };`;
  return (new Function("helpers", body) as (helpers: typeof HELPERS) => GeneratedParser)(HELPERS);
}

/** A key enters the source only as numbers, and as a string literal. Each function returns as the scanner's do. */
class Source {
  readonly declarations: string[] = [];
  /** For each string that waits for the first field: the variable with its position, and the statement that makes it. */
  readonly deferred: { readonly start: string; readonly make: string }[] = [];
  readonly #maxDepth: number;
  readonly #firstField: string | undefined;
  #names = 0;

  constructor(maxDepth: number, firstField: string | undefined) {
    this.#maxDepth = maxDepth;
    this.#firstField = firstField;
  }

  /** Declares `name(at, object)`, which fills an object, and the constructor `New${name}`. */
  object(members: Map<string, Shape>, depth: number, wants: (key: string) => boolean, isMade: boolean): string {
    const name = `object${this.#names++}`;
    const attempts = [...members].map(([key, shape]) => {
      const store = wants(key) ? (value: string) => `object[${JSON.stringify(key)}] = ${value};` : undefined;
      const isDeferred = store && shape.hasString && depth === 1 && (this.#firstField ?? key) !== key;
      return `if (${spellingsOf(key).map(consume).join(" || ")}) {
        ${SKIP_ONE_SPACE}
        ${isDeferred ? this.#deferredValue(shape, store) : this.#value(shape, depth, store)}
        ${AFTER_VALUE}
      }`;
    });
    // The assignments never run. V8 counts them, and reserves room in the object for that many fields.
    const room = "this.field = 0;".repeat([...members.keys()].filter(wants).length);
    if (isMade)
      this.declarations.push(`function New${name}() { return; ${room} } New${name}.prototype = Object.prototype;`);
    const round = `if (at === before) ${FAIL} before = at; ${attempts.join("\n")}`;
    this.declarations.push(`const ${name} = (at, object) => ${containerBody(round, "0x7d")};`);
    return name;
  }

  /** Declares `name(at, array)`, which fills an array. */
  #array(items: Shape, depth: number, isMade: boolean): string {
    const name = `array${this.#names++}`;
    const value = this.#value(items, depth, isMade ? (item) => `array.push(${item});` : undefined);
    this.declarations.push(`const ${name} = (at, array) => ${containerBody(value + AFTER_VALUE, "0x5d")};`);
    return name;
  }

  /** Like `#value`, but only notes where a string is. A repeated key's last value counts, whatever its type. */
  #deferredValue(shape: Shape, store: (value: string) => string): string {
    const [start, end, strings] = ["start", "end", "strings"].map((name) => `${name}${this.#names++}`);
    this.declarations.push(`let ${start} = 0, ${end} = 0; const ${strings} = new FieldStrings();`);
    this.deferred.push({ start, make: store(`${strings}.make(${start}, ${end})`) });
    return `if (code === 0x22) { ${start} = at + 1; if ((at = skipString(at)) < 0) ${FAIL} ${end} = at - 1; }
      else { ${start} = 0; ${this.#value({ ...shape, hasString: false }, 1, store)} }`;
  }

  /** Statements that pass the value which begins with `code`, and make it if there is somewhere to `store` it. */
  #value(shape: Shape, depth: number, store: ((value: string) => string) | undefined): string {
    const isMade = store !== undefined;
    const branch = (skip: string, value: string): string =>
      `{ if ((at = ${skip}) < 0) ${FAIL} ${store?.(value) ?? ""} }`;
    let source = isMade ? "start = at;" : "";
    if (shape.hasString) {
      const strings = `strings${this.#names++}`;
      if (isMade) this.declarations.push(`const ${strings} = new FieldStrings();`);
      source += `if (code === 0x22) ${branch("skipString(at)", `${strings}.make(start + 1, at - 1)`)} else `;
    }
    if (shape.hasNumber) {
      source += `if (code <= 0x39 && code >= 0x2d) ${branch("skipNumber(at)", "makeNumber(start, at, hasBigInts)")} else `;
    }
    if (shape.members) {
      const name = this.object(shape.members, depth + 1, () => isMade, isMade);
      const skip = isMade ? `${name}(at, start = new New${name}())` : `${name}(at, undefined)`;
      source += `if (code === 0x7b) ${branch(skip, "start")} else `;
    }
    if (shape.items) {
      const name = this.#array(shape.items, depth + 1, isMade);
      // The copy has no spare capacity.
      source += `if (code === 0x5b) ${branch(`${name}(at, ${isMade ? "start = []" : "undefined"})`, "start.slice()")} else `;
    }
    return (
      source +
      branch(`skipValue(start = skipSpaces(at), ${this.#maxDepth - depth})`, "makeValue(start, at, hasBigInts)")
    );
  }
}

/**
 * Repeats a round of values until one has no comma right after it. What is rare is kept out of the round: V8 would be
 * slow to compile a copy for each key, and would compile again whenever one first ran.
 */
const containerBody = (round: string, close: string): string => `{
  let code, start, before = 0;
  if (bytes[at = skipSpaces(at + 1)] === ${close}) return at + 1;
  for (;;) {
    for (;;) {
      if ((code = bytes[at]) === 0x20) code = bytes[at = skipSpaces(at)];
      ${round}
    }
    if ((code = bytes[at]) === 0x20) code = bytes[at = skipSpaces(at)];
    if (code !== 0x2c) return code === ${close} ? at + 1 : ${NO_MATCH};
    at++;
  }
}`;

/** A key and its colon as JavaScript writes them, and as Python does, which escapes all but ASCII. */
function spellingsOf(key: string): Buffer[] {
  const plain = `${JSON.stringify(key)}:`;
  const escaped = plain.replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
  return [...new Set([plain, escaped])].map((text) => Buffer.from(text));
}

/** An expression that passes these bytes, if they come next. They are compared several at a time. */
function consume(text: Buffer): string {
  const size = text.length < 4 ? 1 : 4;
  const tests: string[] = [];
  for (let done = 0; done < text.length; done += size) {
    const offset = Math.min(done, text.length - size);
    const read = size === 1 ? `bytes[at + ${offset}]` : `view.getInt32(at + ${offset}, true)`;
    tests.push(`${read} === ${size === 1 ? text[offset] : text.readInt32LE(offset)}`);
  }
  return `(${tests.join(" && ")} && (at += ${text.length}))`;
}
