import { compileFunction } from "node:vm";
import { BoundedCache } from "../support/bounded-cache.js";
import { CLASS_VARIABLE, type ClassParts } from "./class-syntax.js";
import type { FunctionCode } from "./format.js";
import { type AnyFunction, sourceOf } from "./reflect.js";
import type { Script } from "./scripts.js";
import { noteSymbolUse } from "./symbol-use.js";

/**
 * Revived code keeps its Script in this variable, so that packing the functions it creates needs no scan of the
 * scripts.
 */
export const SCRIPT_VARIABLE = "__millraceScript";

export interface FunctionInstance {
  readonly fn: AnyFunction;
  /** Sets the captured variables. This is separate from creation because they may include the function itself. */
  readonly assign: (values: readonly unknown[]) => void;
}

type Factory = (parts: ClassParts | undefined) => FunctionInstance;

const MAX_CACHED_FUNCTIONS = 2000;
const factories = new BoundedCache<string, Factory>(MAX_CACHED_FUNCTIONS);
const codeIds = new BoundedCache<string, number>(MAX_CACHED_FUNCTIONS);
const revivedParts = new WeakMap<AnyFunction, ClassParts>();
let lastCodeId = 0;

function onlyMethodOf(holder: object): AnyFunction {
  const [descriptor] = Object.values<{ value?: unknown; get?: unknown; set?: unknown }>(
    Object.getOwnPropertyDescriptors(holder),
  );
  return (descriptor.value ?? descriptor.get ?? descriptor.set) as AnyFunction;
}

function compile({ file, line, text, form, isStrict }: FunctionCode, names: readonly string[]): Factory {
  if (text.includes("Symbol")) noteSymbolUse();
  const declare = names.length > 0 ? `var ${names.join()};` : "";
  const assignments = names.map((name, index) => `${name}=__millraceValues[${index}];`).join("");
  // Naming the two parameters in a closure keeps them where the inspector can see them.
  const assign = `(__millraceValues)=>{${assignments}${SCRIPT_VARIABLE};${CLASS_VARIABLE}}`;
  const [open, close] = form === "method" ? "{}" : "()";
  const body = `${isStrict ? '"use strict";' : ""}${declare}return[${assign},${open}\n${text}${close}]`;
  const run = compileFunction(body, [SCRIPT_VARIABLE, CLASS_VARIABLE], { filename: file, lineOffset: line - 1 }) as (
    script: Script,
    parts: ClassParts | undefined,
  ) => [FunctionInstance["assign"], AnyFunction];
  const script: Script = { file, owner: "user", isModule: false, isStrict };
  return (parts) => {
    const [assign, made] = run(script, parts);
    if (parts?.access) revivedParts.set(made, parts);
    return { fn: form === "method" ? onlyMethodOf(made) : made, assign };
  };
}

/** Creates a function with its own captured variables. Functions with the same code share V8's optimised code. */
export function instantiate(code: FunctionCode, names: readonly string[], parts?: ClassParts): FunctionInstance {
  const key = `${code.file}:${code.line}:${code.isStrict}:${names.join()}\n${code.text}`;
  return factories.obtain(key, () => compile(code, names))(parts);
}

/** The parts of a revived class that has private members. It is `undefined` for an original. */
export const revivedPartsOf = (type: AnyFunction): ClassParts | undefined => revivedParts.get(type);

/** A small number that stands for a function's source on this thread. No two sources ever get the same one. */
// eslint-disable-next-line @typescript-eslint/no-unsafe-function-type -- any function will do, as it is never called
export function codeIdOf(fn: Function): number {
  return codeIds.obtain(sourceOf(fn), () => ++lastCodeId);
}
