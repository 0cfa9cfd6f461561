// Sends what a function takes from the class around it: an arrow's `this`, its *receiver*, and access to `#names`.
import { types } from "node:util";
import type * as ES from "estree";
import type { ValuePath } from "./errors.js";
import { exportOf } from "./exports.js";
import type { GraphNode } from "./format.js";
import type { Binding } from "./inspector.js";
import { AS_HANDLE, NOT_SERIALIZABLE } from "./markers.js";
import type { Packer } from "./packer.js";
import { privateAccessOf } from "./private-access.js";
import { privateLayersOf, sendPrivateStateOf } from "./private-state.js";
import { classesOf, ReceiverUses } from "./receiver-uses.js";
import {
  type AnyFunction,
  chainFrom,
  classOfPrototype,
  isFunction,
  isNative,
  isObject,
  ownValue,
  prototypeOf,
  sourceOf,
} from "./reflect.js";
import { Inspection } from "./site.js";
import type { Position } from "./source-layout.js";
import { ANYTHING, stopOnce, stopperAt } from "./stopped-calls.js";
import { awayFromClass, type FunctionSyntax, READERS_VARIABLE, syntaxOf, THIS_VARIABLE, usesOuter } from "./syntax.js";

/** What compilers for old targets call the `this` that a function captures. */
const LOWERED_THIS = /^_this\d*$/;

const receivers = new WeakMap<AnyFunction, { readonly value: unknown }>();
/** The class of each object that stands for its readers. */
const readerClasses = new WeakMap<object, AnyFunction>();

const definesClass = ({ tree }: FunctionSyntax): boolean =>
  [...tree.parents.keys()].some(({ type }) => type === "ClassBody");

/** V8 leaves `this` out of a function's scopes, so the arrow is called, and stopped before it does anything. */
function findReceiver(arrow: AnyFunction): { readonly value: unknown } | undefined {
  if (receivers.has(arrow)) return receivers.get(arrow);
  const inspection = new Inspection(arrow);
  const syntax = syntaxOf(sourceOf(arrow))!;
  // The static code of an inner class could run first, with a `this` of its own.
  if (inspection.site.script.owner !== "user" || definesClass(syntax)) return undefined;
  const args = (syntax.tree.root as ES.Function).params.map(() => ANYTHING);
  const found = stopOnce(stopperAt(inspection.rangeOf(syntax), "this", arrow), () => arrow(...args));
  if (found) receivers.set(arrow, found);
  return found;
}

function usesOf(receiver: unknown): ReceiverUses | undefined {
  if (!isObject(receiver) || chainFrom(receiver).some(types.isProxy) || exportOf(receiver)) return undefined;
  if (NOT_SERIALIZABLE in receiver || AS_HANDLE in receiver) return undefined;
  return new ReceiverUses(receiver, (arrow) => findReceiver(arrow)?.value);
}

/** An object with only the members that are used, so that the others, such as a Context, need not be able to travel. */
function standInFor(packer: Packer, receiver: object, { members, isWhole, needsClass }: ReceiverUses): object {
  const prototype = prototypeOf(receiver);
  const isInstance = !isFunction(receiver) && prototype && prototypeOf(prototype) && classOfPrototype(prototype);
  if (isWhole || (needsClass && !isInstance)) return receiver;
  const standIn = needsClass ? (Object.create(prototype) as object) : {};
  for (const name of members) {
    const holder = (needsClass ? [receiver] : chainFrom(receiver)).find((link) => Object.hasOwn(link, name));
    if (holder) Object.defineProperty(standIn, name, Object.getOwnPropertyDescriptor(holder, name)!);
  }
  if (needsClass) sendPrivateStateOf(receiver, members, standIn);
  packer.noteStandIn(standIn, receiver);
  return standIn;
}

function isFieldOf(object: object, fn: AnyFunction): boolean {
  const layers = privateLayersOf(prototypeOf(object)).filter((layer) => layer.has(object));
  return (
    Reflect.ownKeys(object).some((key) => ownValue(object, key) === fn) ||
    layers.some((layer) => layer.read(object).includes(fn))
  );
}

function receiverToSend(packer: Packer, arrow: AnyFunction, valuePath: ValuePath): unknown {
  const found = findReceiver(arrow);
  if (!found) throw valuePath.error(usesOuter("this"), "function");
  const receiver = found.value;
  const uses = usesOf(receiver)?.addFunction(arrow);
  if (!uses) return receiver;
  // An arrow that travels as a field of its object is like any other method of that object.
  if (packer.has(receiver) && (!uses.assigned || isFieldOf(receiver as object, arrow))) return receiver;
  if (!uses.assigned) return standInFor(packer, receiver as object, uses);
  const reason = `assigns to \`this${uses.assigned}\`, and each task would change only its own copy`;
  throw valuePath.error({ reason, cure: "Use an accumulator, or compute the value with reduce." }, "function");
}

/** The `this` to send with a bound function. One that assigns to its members is copied whole. */
export function boundReceiverToSend(packer: Packer, { receiver, target }: Binding): unknown {
  const isUserCode = !isNative(target) && new Inspection(target).site.script.owner === "user";
  const uses = isUserCode && !packer.has(receiver) ? usesOf(receiver)?.addFunction(target) : undefined;
  return uses && !uses.assigned ? standInFor(packer, receiver as object, uses) : receiver;
}

function loweredReceiverToSend(
  packer: Packer,
  fn: AnyFunction,
  syntax: FunctionSyntax,
  name: string,
  value: unknown,
): unknown {
  const nodes = [...syntax.tree.parents.keys()].filter((node) => node.type === "Identifier" && node.name === name);
  const uses = usesOf(value)?.addUses(nodes, syntax, fn);
  return uses && !uses.assigned ? standInFor(packer, value as object, uses) : value;
}

const isBefore = (a: Position, b: Position): boolean => a.line < b.line || (a.line === b.line && a.column <= b.column);

/** Whether the function is written inside the class, and these `#names` can only be the class's own. */
function declaresFor(type: AnyFunction, inspection: Inspection, syntax: FunctionSyntax): boolean {
  const source = sourceOf(type);
  const around = source.includes(sourceOf(inspection.fn)) ? syntaxOf(source) : undefined;
  if (!around?.class || !syntax.outerPrivateNames.every((name) => around.class!.privateNames.includes(name)))
    return false;
  const [outer, inner] = [new Inspection(type).rangeOf(around), inspection.rangeOf(syntax)];
  const bodies = [...around.tree.parents.keys()].filter((node) => node.type === "ClassBody");
  return (
    bodies.length === 1 &&
    outer.scriptId === inner.scriptId &&
    isBefore(outer.start, inner.end) &&
    isBefore(inner.end, outer.end)
  );
}

function readersToSend(inspection: Inspection, syntax: FunctionSyntax, valuePath: ValuePath): object {
  const receiver = syntax.outerThis && findReceiver(inspection.fn)?.value;
  const inScope = (): unknown[] =>
    inspection.scopes
      .filter(({ description }) => description !== "Global")
      .flatMap(({ object }) =>
        Object.values(Object.getOwnPropertyDescriptors(object)).map(({ value }) => value as unknown),
      );
  const candidates = isObject(receiver) ? classesOf(receiver) : inScope().filter(isFunction);
  const found = [...new Set(candidates)].filter((type) => declaresFor(type, inspection, syntax));
  if (found.length !== 1 || inspection.site.script.owner !== "user") {
    throw valuePath.error(awayFromClass(syntax.outerPrivateNames[0]), "function");
  }
  const token = Object.freeze({});
  readerClasses.set(token, found[0]);
  return token;
}

export function packReaders(packer: Packer, object: object, valuePath: ValuePath): GraphNode | undefined {
  const type = readerClasses.get(object);
  return type && { kind: "privateReaders", type: packer.slot(type, valuePath, { class: type.name }) };
}

export function readersOf(type: AnyFunction): object {
  const readers = Object.freeze({ ...privateAccessOf(type).readers });
  readerClasses.set(readers, type);
  return readers;
}

/** Returns a function's variables, together with what it takes from the class around it. */
export function withReceiver(
  packer: Packer,
  inspection: Inspection,
  syntax: FunctionSyntax,
  variables: ReadonlyMap<string, unknown>,
  valuePath: ValuePath,
): ReadonlyMap<string, unknown> {
  const { fn } = inspection;
  const all = new Map(variables);
  for (const [name, value] of variables) {
    if (LOWERED_THIS.test(name) && inspection.site.script.owner === "user")
      all.set(name, loweredReceiverToSend(packer, fn, syntax, name, value));
  }
  if (syntax.outerThis) {
    all.set(THIS_VARIABLE, receiverToSend(packer, fn, valuePath));
    packer.noteVariable(all.get(THIS_VARIABLE), syntax.outerThis);
  }
  if (syntax.outerPrivateNames.length > 0) all.set(READERS_VARIABLE, readersToSend(inspection, syntax, valuePath));
  return all;
}
