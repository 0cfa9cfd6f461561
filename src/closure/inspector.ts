// Reads a function's scopes and location through V8's inspector. An in-process session is synchronous and opens no
// port.
import type { Debugger, Profiler, Runtime, Session } from "node:inspector";
import { hostGlobal, hostProcess, isSandboxed } from "./host.js";
import type { AnyFunction, PropertyBag } from "./reflect.js";

export interface InspectorScope {
  /** `Global`, `Script`, `Module`, `Block`, `Closure (name)` and so on. */
  readonly description: string;
  readonly object: PropertyBag;
}

export interface FunctionInternals {
  readonly location: Debugger.Location | undefined;
  /** Innermost first. */
  readonly scopes: readonly InspectorScope[];
}

export interface Binding {
  readonly target: AnyFunction;
  readonly receiver: unknown;
  readonly args: unknown[];
}

interface Properties {
  internalProperties?: Runtime.InternalPropertyDescriptor[];
  privateProperties?: (Runtime.InternalPropertyDescriptor & { get?: Runtime.RemoteObject })[];
}

const OBJECT_GROUP = "millrace";

/** Values cross between this code and the inspector's object ids through this object. */
const bridge: { value?: unknown } = {};
let connection: { session: Session; bridgeId: string } | undefined;

export function post<Reply>(session: Session, method: string, params: object = {}): Reply {
  let outcome: { error: Error | null; reply: unknown } | undefined;
  session.post(method, params, (error, reply) => (outcome = { error, reply }));
  if (!outcome || outcome.error) throw outcome?.error ?? new Error(`The inspector did not answer ${method}.`);
  return outcome.reply as Reply;
}

function connect(): { session: Session; bridgeId: string } {
  if (connection) return connection;
  const session = new (hostProcess.getBuiltinModule("node:inspector").Session)();
  session.connect();
  Reflect.set(hostGlobal, "__millraceBridge", bridge);
  const { result } = post<Runtime.EvaluateReturnType>(session, "Runtime.evaluate", { expression: "__millraceBridge" });
  Reflect.deleteProperty(hostGlobal, "__millraceBridge");
  return (connection = { session, bridgeId: result.objectId! });
}

function ask<Reply>(method: string, params?: object): Reply {
  return post<Reply>(connect().session, method, params);
}

function callOnBridge(functionDeclaration: string, args: Runtime.CallArgument[] = []): Runtime.RemoteObject {
  const params = { objectId: connect().bridgeId, functionDeclaration, arguments: args, objectGroup: OBJECT_GROUP };
  return ask<Runtime.CallFunctionOnReturnType>("Runtime.callFunctionOn", params).result;
}

function argumentsOf(remotes: readonly Runtime.RemoteObject[]): Runtime.CallArgument[] {
  return remotes.map(({ objectId, value, unserializableValue }) => ({
    objectId,
    value: value as unknown,
    unserializableValue,
  }));
}

function realValues(remotes: readonly Runtime.RemoteObject[]): unknown[] {
  callOnBridge("function (...values) { this.value = values; }", argumentsOf(remotes));
  return bridge.value as unknown[];
}

/**
 * An id is valid only in its own realm, such as jest's, where the bridge has none. `objectId` is any id of that realm.
 * Returns `undefined` for a realm that is not ours.
 */
function valuesInRealm(objectId: string, remotes: readonly Runtime.RemoteObject[]): unknown[] | undefined {
  const realms = [hostGlobal, globalThis];
  let values: unknown[] | undefined;
  // Jest spoils an object that is removed from its global scope, so this is not the bridge itself.
  for (const realm of realms) Reflect.set(realm, "__millraceBridge", (found: unknown[]) => void (values = found));
  try {
    const functionDeclaration = "function (...values) { globalThis.__millraceBridge?.(values); }";
    ask("Runtime.callFunctionOn", { objectId, functionDeclaration, arguments: argumentsOf(remotes) });
    return values;
  } finally {
    for (const realm of realms) Reflect.deleteProperty(realm, "__millraceBridge");
  }
}

function valuesInFrame({ this: receiver, scopeChain }: Debugger.CallFrame): unknown[] | undefined {
  return valuesInRealm(scopeChain[0].object.objectId!, [receiver, ...scopeChain.map(({ object }) => object)]);
}

/** Calls `use` with the inspector's id for an object. Ids keep their objects alive, so all are released afterwards. */
function withObjectId<Result>(object: object, use: (objectId: string) => Result): Result {
  bridge.value = object;
  try {
    return use(callOnBridge("function () { return this.value; }").objectId!);
  } finally {
    bridge.value = undefined;
    ask("Runtime.releaseObjectGroup", { objectGroup: OBJECT_GROUP });
  }
}

function withProperties<Result>(object: object, use: (properties: Properties) => Result): Result {
  return withObjectId(object, (objectId) => use(ask("Runtime.getProperties", { objectId, ownProperties: true })));
}

function internal({ internalProperties }: Properties, name: string): Runtime.RemoteObject | undefined {
  return internalProperties?.find((property) => property.name === name)?.value;
}

export function internalsOf(fn: AnyFunction): FunctionInternals {
  return withProperties(fn, (properties) => {
    const scopes = internal(properties, "[[Scopes]]");
    return {
      location: internal(properties, "[[FunctionLocation]]")?.value as Debugger.Location | undefined,
      scopes: scopes ? Array.from(realValues([scopes])[0] as ArrayLike<InspectorScope>) : [],
    };
  });
}

export function scopeOf(name: string, scopes: readonly InspectorScope[]): InspectorScope | undefined {
  return scopes.find(({ object }) => Object.hasOwn(object, name));
}

/** The target, `this` and arguments of a bound function, or `undefined` for any other. */
export function bindingOf(fn: AnyFunction): Binding | undefined {
  return withProperties(fn, (properties) => {
    const parts = ["[[TargetFunction]]", "[[BoundThis]]", "[[BoundArgs]]"].map((name) => internal(properties, name));
    if (!parts.every((part) => part !== undefined)) return undefined;
    const [target, receiver, args] = realValues(parts);
    return { target: target as AnyFunction, receiver, args: Array.from(args as ArrayLike<unknown>) };
  });
}

/** The values of an object's `#private` fields, by their names. */
export function privateValuesOf(object: object, names: readonly string[]): unknown[] {
  return withProperties(object, ({ privateProperties = [] }) =>
    realValues(names.map((name) => privateProperties.find((field) => field.name === name)?.value ?? { type: "" })),
  );
}

/** An object's `#fields`, `#methods` and `#accessors`. Each of its classes may have a member of the same name. */
export function privateMembersOf(object: object): [name: string, member: PropertyDescriptor][] {
  return withProperties(object, (properties) => {
    const members = (properties.privateProperties ?? []).map((member): [string, PropertyDescriptor] => {
      const [value, get] = realValues([member.value ?? { type: "" }, member.get ?? { type: "" }]);
      return [member.name, member.value ? { value } : { get: get as () => unknown }];
    });
    const list = internal(properties, "[[PrivateMethods]]");
    const methods = list ? Array.from(realValues([list])[0] as ArrayLike<{ name: string; value: unknown }>) : [];
    return [...members, ...methods.map(({ name, value }): [string, PropertyDescriptor] => [name, { value }])];
  });
}

/** Every live object that inherits from `prototype`. This walks the whole heap. */
export function instancesOf(prototype: object): unknown[] {
  return withObjectId(prototype, (prototypeObjectId) => {
    const params = { prototypeObjectId, objectGroup: OBJECT_GROUP };
    return realValues([ask<Runtime.QueryObjectsReturnType>("Runtime.queryObjects", params).objects])[0] as unknown[];
  });
}

/** Every live function of this realm. This walks the whole heap. */
export function allFunctions(): unknown[] {
  if (!isSandboxed) return instancesOf(Function.prototype);
  const { session } = connect();
  const contextIds: number[] = [];
  session.on("Runtime.executionContextCreated", ({ params }) => contextIds.push(params.context.id));
  Reflect.set(globalThis, "__millraceRealm", true);
  try {
    ask("Runtime.enable");
    return contextIds.flatMap((contextId) => {
      const params = {
        contextId,
        expression: "globalThis.__millraceRealm && Function.prototype",
        objectGroup: OBJECT_GROUP,
      };
      const prototypeObjectId = ask<Runtime.EvaluateReturnType>("Runtime.evaluate", params).result.objectId;
      if (!prototypeObjectId) return [];
      const { objects } = ask<Runtime.QueryObjectsReturnType>("Runtime.queryObjects", {
        prototypeObjectId,
        objectGroup: OBJECT_GROUP,
      });
      return (valuesInRealm(prototypeObjectId, [objects])?.[0] ?? []) as unknown[];
    });
  } finally {
    Reflect.deleteProperty(globalThis, "__millraceRealm");
    session.removeAllListeners("Runtime.executionContextCreated");
    ask("Runtime.releaseObjectGroup", { objectGroup: OBJECT_GROUP });
    ask("Runtime.disable");
  }
}

/**
 * Visits every live script, and then calls `afterwards`. The debugger is enabled only during the call, as it slows the
 * thread and retains scripts.
 */
export function visitScripts(
  visit: (script: Debugger.ScriptParsedEventDataType, source: () => string) => void,
  afterwards?: () => void,
): void {
  const { session } = connect();
  const scripts: Debugger.ScriptParsedEventDataType[] = [];
  session.on("Debugger.scriptParsed", ({ params }) => scripts.push(params));
  try {
    ask("Debugger.enable");
    session.removeAllListeners("Debugger.scriptParsed");
    for (const script of scripts) {
      const params = { scriptId: script.scriptId };
      visit(script, () => ask<Debugger.GetScriptSourceReturnType>("Debugger.getScriptSource", params).scriptSource);
    }
    afterwards?.();
  } finally {
    ask("Debugger.disable");
  }
}

export interface CallFrame {
  readonly location: Debugger.Location;
  readonly receiver: unknown;
  /** Innermost first. Unlike a function's scopes, they include the variables that no function captures. */
  readonly scopes: readonly InspectorScope[];
}

/** The frames of the wanted scripts that are now on the stack, innermost first. The debugger must be enabled. */
export function callFrames(isWanted: (scriptId: string) => boolean): CallFrame[] {
  // A pause would stop the program for a developer who has a debugger attached.
  if (hostProcess.getBuiltinModule("node:inspector").url()) return [];
  const { session } = connect();
  const frames: CallFrame[] = [];
  session.once("Debugger.paused", ({ params }) => {
    for (const frame of params.callFrames) {
      const { location, scopeChain } = frame;
      const values = isWanted(location.scriptId) && scopeChain.length > 0 && valuesInFrame(frame);
      if (!values) continue;
      const [receiver, ...objects] = values;
      const scopes = scopeChain.map(({ type }, index) => ({
        description: type[0].toUpperCase() + type.slice(1),
        object: objects[index] as PropertyBag,
      }));
      frames.push({ location, receiver, scopes });
    }
  });
  try {
    ask("Debugger.pause");
    return frames;
  } finally {
    session.removeAllListeners("Debugger.paused");
  }
}

/** The end offsets of the functions that have run, for each script id. This walks the whole heap. */
export function functionsThatRan(): Map<string, Set<number>> {
  const { result } = ask<Profiler.GetBestEffortCoverageReturnType>("Profiler.getBestEffortCoverage");
  const endsOf = ({ functions }: Profiler.ScriptCoverage): number[] =>
    functions.filter(({ ranges }) => ranges[0].count > 0).map(({ ranges }) => ranges[0].endOffset);
  return new Map(result.map((script) => [script.scriptId, new Set(endsOf(script))]));
}
