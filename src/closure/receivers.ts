// Sends what a function takes from the class around it: an arrow's `this`, its *receiver*, and access to `#names`.
import { types } from "node:util";
import type * as ES from "estree";
import type { ValuePath } from "./errors.js";
import { exportOf } from "./exports.js";
import type { Binding } from "./inspector.js";
import { AS_HANDLE, NOT_SERIALIZABLE } from "./markers.js";
import type { Packer } from "./packer.js";
import { readersToSend } from "./private-readers.js";
import { privateLayersOf, sendPrivateStateOf } from "./private-state.js";
import { ReceiverUses } from "./receiver-uses.js";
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
import { Inspection, isUsersFunction } from "./site.js";
import { ANYTHING, stopOnce, stopperAt } from "./stopped-calls.js";
import { type FunctionSyntax, READERS_VARIABLE, syntaxOf, THIS_VARIABLE, usesOuter } from "./syntax.js";

/** What compilers for old targets call the `this` that a function captures. */
const LOWERED_THIS = /^_this\d*$/;

const receivers = new WeakMap<AnyFunction, { readonly value: unknown }>();
const needWholeReceiver = new WeakSet<AnyFunction>();

const definesClass = ({ tree }: FunctionSyntax): boolean =>
  [...tree.parents.keys()].some(({ type }) => type === "ClassBody");

/** Whether the value is an arrow that has a receiver, or was revived from one. */
export function hasReceiver(value: unknown): boolean {
  const syntax = isFunction(value) && !isNative(value) ? syntaxOf(sourceOf(value)) : undefined;
  return Boolean(syntax && (syntax.outerThis ?? syntax.variables.some(({ name }) => name === THIS_VARIABLE)));
}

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
function partialCopyOf(packer: Packer, receiver: object, uses: ReceiverUses): object {
  const prototype = prototypeOf(receiver);
  const isInstance = !isFunction(receiver) && prototype && prototypeOf(prototype) && classOfPrototype(prototype);
  if (uses.isWhole || (uses.needsClass && !isInstance)) return receiver;
  const copy = uses.needsClass ? (Object.create(prototype) as object) : {};
  for (const [name, [nearest]] of uses.members) {
    const isWanted = !uses.needsClass || Object.hasOwn(receiver, name);
    if (nearest && isWanted) Object.defineProperty(copy, name, nearest);
  }
  const { members, needsClass, stores } = uses;
  sendPrivateStateOf(copy, needsClass ? { original: receiver, members } : { original: receiver, stores });
  // Plain data would be cloned, without the entries that it has in the stores.
  if (stores.size > 0) Object.preventExtensions(copy);
  packer.notePartialCopy(copy, receiver);
  return copy;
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
  if (uses.isWhole) needWholeReceiver.add(arrow);
  else needWholeReceiver.delete(arrow);
  // An arrow that travels as a field of its object is like any other method of that object.
  if (packer.has(receiver) && (!uses.assigned || isFieldOf(receiver as object, arrow))) return receiver;
  if (!uses.assigned) return partialCopyOf(packer, receiver as object, uses);
  const reason = `assigns to \`this${uses.assigned}\`, and each task would change only its own copy`;
  throw valuePath.error({ reason, cure: "Use an accumulator, or compute the value with reduce." }, "function");
}

/** Explains an error about a member of `this` that the arrow seems not to use. */
export function noteOnReceiver(arrow: AnyFunction): string | undefined {
  if (!needWholeReceiver.has(arrow)) return undefined;
  return "All of `this` must travel, since it is passed on, indexed, or given to a package's function, as in `this.render()`.";
}

/** The `this` to send with a bound function. One that assigns to its members is copied whole. */
export function boundReceiverToSend(packer: Packer, { receiver, target }: Binding): unknown {
  const isUserCode = isUsersFunction(target);
  const uses = isUserCode && !packer.has(receiver) ? usesOf(receiver)?.addFunction(target) : undefined;
  return uses && !uses.assigned ? partialCopyOf(packer, receiver as object, uses) : receiver;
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
  return uses && !uses.assigned ? partialCopyOf(packer, value as object, uses) : value;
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
  if (syntax.outerPrivateNames.length > 0) {
    const receiver = syntax.outerThis && findReceiver(fn)?.value;
    all.set(READERS_VARIABLE, readersToSend(inspection, syntax, receiver, valuePath));
  }
  return all;
}
