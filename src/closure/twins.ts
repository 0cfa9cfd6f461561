// A package compares its own classes, functions and symbols by identity, also those that it does not export. Each
// travels as a copy, with directions to its twin: the one that the other thread's import of the package has made.
import { types } from "node:util";
import type { Link } from "./remaking.js";
import type { ValuePath } from "./errors.js";
import { exportOf } from "./exports.js";
import type { PackedTwin } from "./format.js";
import { type InspectorScope, internalsOf } from "./inspector.js";
import { importedFunctions } from "./origins.js";
import { exportedFunctionsOf, packageExportOf } from "./package-functions.js";
import type { Packer } from "./packer.js";
import {
  type AnyFunction,
  classOfPrototype,
  isFunction,
  isNative,
  isObject,
  ownValue,
  prototypeOf,
  sourceOf,
} from "./reflect.js";
import { Inspection } from "./site.js";

type Directions = Omit<PackedTwin, "neighbour" | "text"> & { readonly neighbour: AnyFunction };

/** A larger object is a table of data. */
const MAX_MEMBERS = 100;

const directions = new WeakMap<WeakKey, Directions>();
const searched = new WeakSet<AnyFunction>();
const found = new WeakMap<AnyFunction, Map<string, unknown>>();

const closuresIn = (scopes: readonly InspectorScope[]): InspectorScope[] =>
  scopes.filter(({ description }) => !/^(Global|Script)$/.test(description)).reverse();

function variablesOf({ object }: InspectorScope): Map<string, unknown> {
  const valueOf = (name: string): unknown => {
    try {
      return object[name];
    } catch {
      return undefined; // It is in its temporal dead zone.
    }
  };
  return new Map(Object.keys(object).map((name) => [name, valueOf(name)]));
}

const unsetIn = (variables: Map<string, unknown>): string[] =>
  [...variables].filter(([, value]) => value === undefined || value === null).map(([name]) => name);

const isCandidate = (value: unknown): value is AnyFunction | symbol =>
  isFunction(value) || (typeof value === "symbol" && Symbol.keyFor(value) === undefined);

function membersOf(value: unknown): string[] {
  const isTable = isObject(value) && !types.isProxy(value) && prototypeOf(value) === Object.prototype;
  const keys = isTable ? Object.keys(value) : [];
  return keys.length > MAX_MEMBERS ? [] : keys;
}

function search(neighbour: AnyFunction): void {
  if (searched.has(neighbour) || !exportOf(neighbour)) return;
  searched.add(neighbour);
  closuresIn(internalsOf(neighbour).scopes).forEach((scope, depth) => {
    const variables = variablesOf(scope);
    const unset = unsetIn(variables);
    const note = (value: unknown, variable: string, member?: string): void => {
      if (isCandidate(value) && !directions.has(value))
        directions.set(value, { neighbour, depth, variable, member, unset });
    };
    for (const [name, value] of variables) note(value, name);
    for (const [name, value] of variables)
      for (const key of membersOf(value)) note(ownValue(value as object, key), name, key);
  });
}

const textOf = (value: AnyFunction | symbol): string => (isFunction(value) ? sourceOf(value) : value.toString());

function packTwin(packer: Packer, value: AnyFunction | symbol, valuePath: ValuePath): PackedTwin | undefined {
  const way = directions.get(value);
  return way && { ...way, neighbour: packer.slot(way.neighbour, valuePath), text: textOf(value) };
}

export function twinOfFunction(
  packer: Packer,
  inspection: Inspection,
  isClass: boolean,
  valuePath: ValuePath,
): PackedTwin | undefined {
  const { fn, site } = inspection;
  if (site.script.owner !== "package") return undefined;
  exportedFunctionsOf(site.script.file).forEach(search);
  const way = directions.get(fn);
  if (!way || new Inspection(way.neighbour).site.script.file !== site.script.file) return undefined;
  // The text of a function that a call made does not tell what it captured. A compiler wraps each class in one call.
  const isMadeOnce = closuresIn(inspection.scopes).length <= way.depth + (isClass ? 2 : 1);
  return isMadeOnce ? packTwin(packer, fn, valuePath) : undefined;
}

/** A symbol has no source, so it is looked for in the scopes of the classes whose instances hold it. */
export function twinOfSymbol(packer: Packer, { value, valuePath, from }: Link): PackedTwin | undefined {
  for (let link = from; link && !directions.has(value); link = link.from) {
    const prototype = isObject(link.value) ? prototypeOf(link.value) : null;
    const type = prototype && classOfPrototype(prototype);
    if (!type || isNative(type) || searched.has(type)) continue;
    const inspection = new Inspection(type);
    if (inspection.site.script.owner === "package" && packageExportOf(inspection)) search(type);
  }
  // A column of records is packed without its holders, but after their class.
  if (!directions.has(value)) for (const fn of importedFunctions()) search(fn as AnyFunction);
  return packTwin(packer, value as symbol, valuePath);
}

/**
 * This thread's twin, if it has the same text, and if its package is set up as far as the sender's was. A plug-in that
 * has not been installed here is not, and only the copy would work.
 */
export function findTwin(neighbour: unknown, { depth, variable, member, unset, text }: PackedTwin): unknown {
  if (!isFunction(neighbour)) return undefined;
  const key = JSON.stringify([depth, variable, member]);
  const known = found.get(neighbour) ?? new Map<string, unknown>();
  let twin = known.get(key);
  if (twin === undefined) {
    const scope = closuresIn(internalsOf(neighbour).scopes).at(depth);
    const variables = scope ? variablesOf(scope) : new Map<string, unknown>();
    const holder = variables.get(variable);
    twin = member === undefined ? holder : isObject(holder) && ownValue(holder, member);
    if (isFunction(twin) && unsetIn(variables).some((name) => !unset.includes(name))) return undefined;
  }
  if (!isCandidate(twin) || textOf(twin) !== text) return undefined;
  found.set(neighbour, known.set(key, twin));
  return twin;
}
