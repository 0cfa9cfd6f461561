// Gives access to the `#members` of a class, and makes *blank* objects, which have them without being constructed.
// A revived class was compiled with code for both. An original is stopped in its constructor, or has an inert one.
import type * as ES from "estree";
import { accessSource, type ClassParts, constructorOf, type PrivateAccess } from "./class-syntax.js";
import { revivedPartsOf } from "./compile.js";
import { ClosureError, writtenClassName } from "./errors.js";
import { InertCode } from "./inert-code.js";
import { type AnyFunction, classOfPrototype, prototypeOf, sourceOf } from "./reflect.js";
import { Inspection } from "./site.js";
import { ANYTHING, stopOnce, type Stopper, stopperAt } from "./stopped-calls.js";
import { type FunctionSyntax, syntaxOf } from "./syntax.js";
import { endOf, startOf } from "./syntax-tree.js";

/** Returns a new object of the class `leaf`, or for a derived class the object that its parent gives it. */
type Construct = (leaf: AnyFunction) => object;

interface BlankPlan {
  readonly args: readonly object[];
  /** The offset in the constructor at which the object has its members. */
  readonly stopAfter: number;
  /** The rest only stores values, and so need not be stopped. */
  isInert: boolean;
}

const USE_PLAIN_DATA = "or turn the instances into plain data before they leave the workers.";

const accesses = new WeakMap<AnyFunction, PrivateAccess>();
const plans = new WeakMap<AnyFunction, BlankPlan>();
const stoppers = new Map<AnyFunction, Stopper>();

const syntaxOfClass = (type: AnyFunction): FunctionSyntax => syntaxOf(sourceOf(type))!;
const isDerived = (type: AnyFunction): boolean => Boolean((syntaxOfClass(type).tree.root as ES.Class).superClass);

let stamped: object | undefined;

/** A derived class adds its members to whatever `super()` returns. */
function EmptyParent(): object {
  return stamped ?? {};
}

function withoutParent<Result>(type: AnyFunction, use: () => Result): Result {
  if (!isDerived(type)) return use();
  const parent = prototypeOf(type);
  if (!Reflect.setPrototypeOf(type, EmptyParent)) {
    throw new ClosureError(
      `Instances of ${writtenClassName(type.name)} cannot travel between threads: the class has private members, and is frozen. ` +
        `Do not freeze the class, or use ordinary fields.`,
    );
  }
  try {
    return use();
  } finally {
    stamped = undefined;
    Reflect.setPrototypeOf(type, parent);
  }
}

function argumentsFor(syntax: FunctionSyntax): object[] {
  return constructorOf(syntax.tree.root as ES.Class)?.params.map(() => ANYTHING) ?? [];
}

/** Compiles the access inside the class's scope, at the first of its code that `new` would run. */
function accessToOriginal(type: AnyFunction): PrivateAccess {
  const syntax = syntaxOfClass(type);
  const stopper = stopperAt(new Inspection(type).rangeOf(syntax), accessSource(syntax.class!));
  const found = withoutParent(type, () => stopOnce(stopper, () => Reflect.construct(type, argumentsFor(syntax))));
  if (found) return found.value as PrivateAccess;
  throw new ClosureError(
    `Instances of ${writtenClassName(type.name)} cannot travel between threads: their private members cannot be read. ` +
      `Use ordinary fields, or give the class a constructor.`,
  );
}

export function privateAccessOf(type: AnyFunction): PrivateAccess {
  if (!accesses.has(type)) accesses.set(type, revivedPartsOf(type)?.access ?? accessToOriginal(type));
  return accesses.get(type)!;
}

function cannotReturn(type: AnyFunction, reason: string, cure: string): ClosureError {
  return new ClosureError(
    `An instance of ${writtenClassName(type.name)} cannot travel back to the thread that defined its class: ` +
      `it has private members, and ${reason}. ${cure}, ${USE_PLAIN_DATA}`,
  );
}

function leadingSuperCall([first]: readonly ES.Statement[]): ES.CallExpression | undefined {
  if (first?.type !== "ExpressionStatement") return undefined;
  const call = first.expression;
  return call.type === "CallExpression" && call.callee.type === "Super" ? call : undefined;
}

/** Checks the code that runs before an object has its members, and finds whether the rest needs to be stopped. */
function planFor(type: AnyFunction): BlankPlan {
  const syntax = syntaxOfClass(type);
  const root = syntax.tree.root as ES.ClassExpression;
  const scopes = [
    { description: "Class", object: root.id ? { [root.id.name]: type } : {} },
    ...new Inspection(type).scopes,
  ];
  const code = new InertCode(syntax.tree, scopes, type.prototype as object, syntax.class!.privateFields);
  for (const member of root.body.body) {
    if (member.type !== "PropertyDefinition" || member.static) continue;
    if (member.value?.type === "ThisExpression" || code.isInert(member.value)) continue;
    const name = syntax.text.slice(startOf(member.key), endOf(member.key));
    throw cannotReturn(
      type,
      `the initial value of \`${name}\` would be computed again`,
      `Set \`${name}\` in the constructor`,
    );
  }
  const constructor = constructorOf(root);
  if (!constructor) return { args: [], stopAfter: 0, isInert: true };
  if (!constructor.params.every((parameter) => code.isInertParameter(parameter))) {
    throw cannotReturn(type, "its constructor's parameters run code", "Take them apart in the constructor's body");
  }
  const statements = constructor.body.body;
  const call = leadingSuperCall(statements);
  if (root.superClass && !call?.arguments.every((argument) => code.isInert(argument))) {
    const cure = "Start the constructor with a `super(…)` whose arguments call nothing";
    throw cannotReturn(type, "its constructor runs code before `super` returns", cure);
  }
  return {
    args: argumentsFor(syntax),
    stopAfter: call ? endOf(statements[0]) : startOf(constructor.body),
    isInert: statements.slice(call ? 1 : 0).every((statement) => code.isStore(statement)),
  };
}

function constructOriginal(type: AnyFunction): Construct {
  if (!plans.has(type)) plans.set(type, planFor(type));
  const plan = plans.get(type)!;
  return (leaf) => {
    const construct = (): object => Reflect.construct(type, plan.args, leaf) as object;
    try {
      if (plan.isInert) return construct();
    } catch {
      // Inert code can still fail, as `cents * 100n` does.
      plan.isInert = false;
    }
    const syntax = syntaxOfClass(type);
    const constructor = constructorOf(syntax.tree.root as ES.Class);
    if (constructor && !stoppers.has(type)) {
      stoppers.set(type, stopperAt(new Inspection(type).rangeOf(syntax, plan.stopAfter, endOf(constructor)), "this"));
    }
    const made = stoppers.get(type)?.run(construct);
    if (made) return made.value as object;
    throw cannotReturn(type, "its fields cannot be created without running its constructor", "Use ordinary fields");
  };
}

function constructRevived(type: AnyFunction, parts: ClassParts): Construct {
  return (leaf) => {
    parts.isBlank = true;
    try {
      return Reflect.construct(type, [], leaf) as object;
    } finally {
      parts.isBlank = false;
    }
  };
}

/**
 * Returns the objects with the class's members added. A base class can add them only to an object of its own making,
 * which takes the given one's place. Call `finishBlanks` after the last.
 */
export function blanksOf(type: AnyFunction, objects: readonly object[]): object[] {
  const parts = revivedPartsOf(type);
  const construct = parts ? constructRevived(type, parts) : constructOriginal(type);
  const prototype = prototypeOf(objects[0])!;
  const leaf = classOfPrototype(prototype);
  return withoutParent(type, () =>
    objects.map((object) => {
      stamped = object;
      return leaf ? construct(leaf) : (Object.setPrototypeOf(construct(type), prototype) as object);
    }),
  );
}

/** Removes the breakpoints from the constructors, where they would slow the user's own calls. */
export function finishBlanks(): void {
  for (const stopper of stoppers.values()) stopper.remove();
  stoppers.clear();
}
