// A function that uses `x.#name` is compiled away from its class, so it reaches the member through a *reader*.
import type { PrivateAccess } from "./class-syntax.js";
import { ClosureError, type ValuePath } from "./errors.js";
import type { PrivateReadersNode } from "./format.js";
import type { Packer } from "./packer.js";
import { privateAccessOf } from "./private-access.js";
import {
  type AnyFunction,
  chainFrom,
  classOfPrototype,
  isFunction,
  isNative,
  isObject,
  type PropertyBag,
  sourceOf,
} from "./reflect.js";
import { Inspection } from "./site.js";
import type { Position } from "./source-layout.js";
import { awayFromClass, type FunctionSyntax, syntaxOf } from "./syntax.js";

type Reader = PrivateAccess["readers"][string];

/** What each object of readers was made from. Without a class, they find the member in the object that they are given. */
const origins = new WeakMap<object, { readonly names: readonly string[]; readonly type?: AnyFunction }>();

const declares = (type: AnyFunction, name: string): boolean =>
  !isNative(type) && syntaxOf(sourceOf(type))?.class?.privateNames.includes(name) === true;

/** The classes of an instance, or a class and its parents, that declare a `#name`. */
function classesDeclaring(name: string, object: object): AnyFunction[] {
  const classes = chainFrom(object).flatMap((link) => (isFunction(link) ? link : (classOfPrototype(link) ?? [])));
  return classes.filter((type) => declares(type, name));
}

export const isAmbiguous = (name: string, object: object): boolean => classesDeclaring(name, object).length > 1;

const isBefore = (a: Position, b: Position): boolean => a.line < b.line || (a.line === b.line && a.column <= b.column);

/** Whether the function is written inside the class, and its `#names` can only be the class's own. */
function isWrittenIn(type: AnyFunction, inspection: Inspection, syntax: FunctionSyntax): boolean {
  if (!sourceOf(type).includes(sourceOf(inspection.fn))) return false;
  if (!syntax.outerPrivateNames.every((name) => declares(type, name))) return false;
  const around = syntaxOf(sourceOf(type))!;
  const [outer, inner] = [new Inspection(type).rangeOf(around), inspection.rangeOf(syntax)];
  const hasInnerClass = [...around.tree.parents.keys()].filter((node) => node.type === "ClassBody").length > 1;
  return (
    !hasInnerClass &&
    outer.scriptId === inner.scriptId &&
    isBefore(outer.start, inner.end) &&
    isBefore(inner.end, outer.end)
  );
}

function functionsInScope({ scopes }: Inspection): AnyFunction[] {
  return scopes
    .filter(({ description }) => description !== "Global")
    .flatMap(({ object }) => Object.values(Object.getOwnPropertyDescriptors(object)))
    .map(({ value }) => value as unknown)
    .filter(isFunction);
}

/** Returns an object that travels as the function's readers. `receiver` is its `this`, if it is an arrow that has one. */
export function readersToSend(
  inspection: Inspection,
  syntax: FunctionSyntax,
  receiver: unknown,
  valuePath: ValuePath,
): object {
  const names = syntax.outerPrivateNames;
  const refusal = (): Error => valuePath.error(awayFromClass(names[0]), "function");
  if (inspection.site.script.owner !== "user") throw refusal();
  let type: AnyFunction | undefined;
  if (syntax.usesPrivatesOfOthers || (isObject(receiver) && names.some((name) => isAmbiguous(name, receiver)))) {
    const candidates = isObject(receiver) ? classesDeclaring(names[0], receiver) : functionsInScope(inspection);
    const found = [...new Set(candidates)].filter((candidate) => isWrittenIn(candidate, inspection, syntax));
    if (found.length !== 1) throw refusal();
    [type] = found;
  }
  // It is frozen so that it is not taken for plain data.
  const token = Object.freeze({});
  origins.set(token, { names, type });
  return token;
}

export function packReaders(packer: Packer, object: object, valuePath: ValuePath): PrivateReadersNode | undefined {
  const { names, type } = origins.get(object) ?? {};
  return names && { kind: "privateReaders", names, type: type && packer.slot(type, valuePath, { class: type.name }) };
}

/** A partial copy has the member as an ordinary property called `#name`. */
function readerFor(key: string, name: string, object: object): Reader {
  const [type, ...others] = classesDeclaring(name, object);
  if (type && others.length === 0) return privateAccessOf(type).readers[key];
  if (!type && Object.hasOwn(object, name)) return (copy) => (copy as PropertyBag)[name];
  const { reason, cure } = awayFromClass(name);
  throw new ClosureError(`A function ${reason}. ${cure}`);
}

function findingReader(key: string, name: string): Reader {
  let last: { object: object; read: Reader } | undefined;
  return (object) => {
    if (!last || last.object !== object) last = { object, read: readerFor(key, name, object) };
    return last.read(object);
  };
}

export function unpackReaders(names: readonly string[], type: AnyFunction | undefined): object {
  const entries = names.flatMap((name) =>
    [name, `${name}=`].map(
      (key) => [key, type ? privateAccessOf(type).readers[key] : findingReader(key, name)] as const,
    ),
  );
  const readers = Object.freeze(Object.fromEntries(entries));
  origins.set(readers, { names, type });
  return readers;
}
