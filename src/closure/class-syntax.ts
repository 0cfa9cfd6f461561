// Defining a class runs code: its `extends` clause, computed keys, static fields and static blocks. That code has run
// once already, and the variables it used may be gone. So it is cut from the source, and its results are serialized.
import type * as ES from "estree";
import { type Edit, endOf, namePath, startOf } from "./syntax-tree.js";

/** Holds the `ClassParts` while a revived class is defined. */
export const CLASS_VARIABLE = "__millraceClass";

export interface ClassParts {
  readonly parent: unknown;
  readonly keys: readonly unknown[];
  /** Set by the class's own definition, since only code inside the class can assign its `static #fields`. */
  setPrivateStatics?: (values: readonly unknown[]) => void;
}

export interface Method {
  readonly isStatic: boolean;
  /** Absent if it is computed. */
  readonly key?: string;
  readonly source: string;
}

/**
 * A computed method key can be read from the class. A field's key must be re-evaluated, from a path such as `Keys.id`.
 */
export type ComputedKey = { readonly method: Method } | { readonly path: readonly string[] | undefined };

export interface ClassSyntax {
  readonly methods: readonly Method[];
  readonly computedKeys: readonly ComputedKey[];
  readonly privateStatics: readonly string[];
  /** The `#fields` and `#methods` of each instance. */
  readonly privateMembers: readonly string[];
}

const replace = (node: ES.Node, text: string): Edit => ({ start: startOf(node), end: endOf(node), text });

function keyName(key: ES.Node): string {
  if (key.type === "PrivateIdentifier") return `#${key.name}`;
  return key.type === "Identifier" ? key.name : String((key as ES.Literal).value);
}

/** Describes a class, and adds to `edits` the changes that keep its definition from running any of the user's code. */
export function describeClass(node: ES.ClassExpression, text: string, edits: Edit[]): ClassSyntax {
  const methods: Method[] = [];
  const computedKeys: ComputedKey[] = [];
  const privateStatics: string[] = [];
  const privateMembers: string[] = [];
  const addKey = (key: ES.Node, computed: ComputedKey): void => {
    edits.push(replace(key, `${CLASS_VARIABLE}.keys[${computedKeys.push(computed) - 1}]`));
  };

  if (node.superClass) edits.push(replace(node.superClass, `${CLASS_VARIABLE}.parent`));
  for (const member of node.body.body) {
    if (member.type === "StaticBlock") {
      edits.push(replace(member, ";"));
      continue;
    }
    const isPrivate = member.key.type === "PrivateIdentifier";
    const key = member.computed ? undefined : keyName(member.key);
    if (isPrivate && !member.static) privateMembers.push(key!);
    if (member.type === "MethodDefinition") {
      const method = { isStatic: member.static, key, source: text.slice(startOf(member), endOf(member)) };
      methods.push(method);
      if (member.computed) addKey(member.key, { method });
    } else if (member.static) {
      if (isPrivate) privateStatics.push(key!);
      edits.push(replace(member, isPrivate ? `static ${key};` : ";"));
    } else if (member.computed && member.key.type !== "Literal") {
      addKey(member.key, { path: namePath(member.key) });
    }
  }
  if (privateStatics.length > 0) {
    const fields = privateStatics.map((name) => `this.${name}`).join();
    const setter = `;static{${CLASS_VARIABLE}.setPrivateStatics=(values)=>{[${fields}]=values}}}`;
    edits.push({ start: endOf(node) - 1, end: endOf(node), text: setter });
  }
  return { methods, computedKeys, privateStatics, privateMembers };
}
