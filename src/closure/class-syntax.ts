// Defining a class runs code: its `extends` clause, computed keys, static fields and static blocks. That code has run
// once already, and the variables it used may be gone. So it is cut from the source, and its results are serialized.
import type { Token } from "acorn";
import type * as ES from "estree";
import { type Edit, endOf, namePath, startOf } from "./syntax-tree.js";

/** Holds the `ClassParts` while a revived class is defined. */
export const CLASS_VARIABLE = "__millraceClass";

/** Functions that were compiled inside a class, where its `#names` can be used. */
export interface PrivateAccess {
  readonly has: (object: object) => boolean;
  /** These two take an instance's fields in the order of `privateFields`. */
  readonly read: (object: object) => unknown[];
  readonly write: (object: object, values: readonly unknown[]) => void;
  /** For each member, static or not. `#name` gives its value, and `#name=` an object whose `value` can be assigned. */
  readonly readers: Readonly<Record<string, (object: object) => unknown>>;
}

export interface ClassParts {
  readonly parent: unknown;
  readonly keys: readonly unknown[];
  /** Set by the class's own definition, since only code inside the class can assign its `static #fields`. */
  setPrivateStatics?: (values: readonly unknown[]) => void;
  /** Also set by the definition, if the class has private members. */
  access?: PrivateAccess;
  /** While this is set, `new` creates the fields, and runs none of the user's code. */
  isBlank?: boolean;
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
  readonly privateFields: readonly string[];
  /** Every `#name` that the class declares. */
  readonly privateNames: readonly string[];
}

const IS_BLANK = `${CLASS_VARIABLE}.isBlank`;

const replace = (node: ES.Node, text: string): Edit => ({ start: startOf(node), end: endOf(node), text });

export function keyName(key: ES.Node): string {
  if (key.type === "PrivateIdentifier") return `#${key.name}`;
  return key.type === "Identifier" ? key.name : String((key as ES.Literal).value);
}

export function constructorOf({ body }: ES.Class): ES.FunctionExpression | undefined {
  return body.body.find((member): member is ES.MethodDefinition => "kind" in member && member.kind === "constructor")
    ?.value;
}

/** The source of a class's `PrivateAccess`. */
export function accessSource({ privateFields, privateNames }: ClassSyntax): string {
  const has = privateFields.map((name) => `${name} in o&&`).join("");
  const read = privateFields.map((name) => `o.${name}`).join();
  const write = privateFields.map((name, at) => `o.${name}=v[${at}];`).join("");
  const readers = privateNames
    .map(
      (name) => `"${name}":(o)=>o.${name},"${name}=":(o)=>({get value(){return o.${name}},set value(v){o.${name}=v}})`,
    )
    .join();
  return `{has:(o)=>${has}true,read:(o)=>[${read}],write:(o,v)=>{${write}},readers:{${readers}}}`;
}

const runsNoCode = ({ type }: ES.Node): boolean => type === "Literal" || type.endsWith("FunctionExpression");

function isSimpleParameter(pattern: ES.Pattern): boolean {
  if (pattern.type === "AssignmentPattern") return pattern.left.type === "Identifier" && runsNoCode(pattern.right);
  return (pattern.type === "RestElement" ? pattern.argument : pattern).type === "Identifier";
}

/** The edits that make the field initializers and the constructor do nothing for a blank object. */
function blankEdits(node: ES.ClassExpression, tokens: readonly Token[]): Edit[] {
  const at = (start: number, text: string): Edit => ({ start, end: start + 1, text });
  const lastBefore = (label: string, { range }: ES.Node): number =>
    tokens.findLast(({ type, start }) => start < range![0] && type.label === label)!.start;
  const edits = node.body.body.flatMap((member) =>
    member.type === "PropertyDefinition" && !member.static && member.value && !runsNoCode(member.value)
      ? [at(lastBefore("=", member.value), `=${IS_BLANK}?void 0:`)]
      : [],
  );
  const constructor = constructorOf(node);
  if (!constructor) return edits;
  const { body, params } = constructor;
  const leave = `if(${IS_BLANK}){${node.superClass ? "super();" : ""}return}`;
  if (params.every(isSimpleParameter)) return [...edits, at(startOf(body), `{${leave}`)];
  // Parameters are evaluated before the body, so they move to an arrow, which shares `this`, `super` and `arguments`.
  return [
    ...edits,
    at(startOf(constructor), `(){${leave}return((`),
    at(lastBefore(")", body), ")=>"),
    at(endOf(body) - 1, "})(...arguments)}"),
  ];
}

/** Describes a class, and adds to `edits` the changes that keep its definition from running any of the user's code. */
export function describeClass(
  node: ES.ClassExpression,
  text: string,
  tokens: readonly Token[],
  edits: Edit[],
): ClassSyntax {
  const methods: Method[] = [];
  const computedKeys: ComputedKey[] = [];
  const privateStatics: string[] = [];
  const privateMembers: string[] = [];
  const privateFields: string[] = [];
  const privateNames = new Set<string>();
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
    if (isPrivate) privateNames.add(key!);
    if (isPrivate && !member.static) privateMembers.push(key!);
    if (isPrivate && !member.static && member.type === "PropertyDefinition") privateFields.push(key!);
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
  const syntax = {
    methods,
    computedKeys,
    privateStatics,
    privateMembers,
    privateFields,
    privateNames: [...privateNames],
  };
  // A revived class that is packed again already has these edits.
  if (privateMembers.length > 0 && !text.includes(IS_BLANK)) edits.push(...blankEdits(node, tokens));
  if (privateNames.size > 0) {
    const setter = `(values)=>{[${privateStatics.map((name) => `this.${name}`).join()}]=values}`;
    const block = `${CLASS_VARIABLE}.setPrivateStatics=${setter};${CLASS_VARIABLE}.access=${accessSource(syntax)}`;
    edits.push({ start: endOf(node) - 1, end: endOf(node), text: `;static{${block}}}` });
  }
  return syntax;
}
