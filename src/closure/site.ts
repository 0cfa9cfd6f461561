// A function's source location, and the code from which another thread recreates it.
import { BoundedCache } from "../support/bounded-cache.js";
import { SCRIPT_VARIABLE } from "./compile.js";
import type { FunctionCode } from "./format.js";
import { type FunctionInternals, internalsOf, type InspectorScope } from "./inspector.js";
import { layOut, type Position, positionOf } from "./source-layout.js";
import { type AnyFunction, sourceOf, isFunction, isNative } from "./reflect.js";
import { type Script, scriptById, UNNAMED_SCRIPT } from "./scripts.js";
import type { CodeRange } from "./stopped-calls.js";
import type { FunctionSyntax } from "./syntax.js";
import { endOf, startOf } from "./syntax-tree.js";

export interface FunctionSite {
  readonly key: string;
  readonly script: Script;
  readonly position: Position;
}

const sites = new WeakMap<AnyFunction, FunctionSite>();
const codes = new BoundedCache<string, FunctionCode>(1000);

function locate(fn: AnyFunction, { location, scopes }: FunctionInternals): FunctionSite {
  const revived = scopes.find(({ object }) => Object.hasOwn(object, SCRIPT_VARIABLE))?.object[SCRIPT_VARIABLE];
  // Each `new Function` is a new script, which is not worth a scan.
  const isNamed = location && !sourceOf(fn).startsWith("function anonymous(");
  const script = (revived as Script | undefined) ?? (isNamed ? scriptById(location.scriptId) : UNNAMED_SCRIPT);
  const position = { line: location?.lineNumber ?? 0, column: location?.columnNumber ?? 0 };
  return { key: `${location?.scriptId}:${position.line}:${position.column}`, script, position };
}

/** Queries the inspector about a function lazily, and at most once. */
export class Inspection {
  private internals: FunctionInternals | undefined;

  constructor(readonly fn: AnyFunction) {}

  get scopes(): readonly InspectorScope[] {
    return this.inspect().scopes;
  }

  get site(): FunctionSite {
    if (!sites.has(this.fn)) sites.set(this.fn, locate(this.fn, this.inspect()));
    return sites.get(this.fn)!;
  }

  codeFor(syntax: FunctionSyntax): FunctionCode {
    const { key, script, position } = this.site;
    // The source length distinguishes a class from a method, or two arrows, that V8 reports at the same location.
    return codes.obtain(`${key}:${syntax.text.length}`, () => {
      const isSloppy = syntax.needsSloppyMode || Object.hasOwn(this.fn, "caller");
      return { ...layOut(syntax, script, position), form: syntax.form, isStrict: script.isStrict && !isSloppy };
    });
  }

  /** Where the function, or a part of its text, is in its script. */
  rangeOf(syntax: FunctionSyntax, start = startOf(syntax.tree.root), end = endOf(syntax.tree.root)): CodeRange {
    const { key, position } = this.site;
    const [scriptId] = key.split(":");
    return { scriptId, start: positionOf(syntax, position, start), end: positionOf(syntax, position, end) };
  }

  private inspect(): FunctionInternals {
    return (this.internals ??= internalsOf(this.fn));
  }
}

export function isUsersFunction(value: unknown): value is AnyFunction {
  return isFunction(value) && !isNative(value) && new Inspection(value).site.script.owner === "user";
}
