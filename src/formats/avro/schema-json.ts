// Reads the parts of a schema's JSON. Each function throws a plain Error, to which its caller adds the schema's source.
import { show } from "../../support/show.js";
import { isJson, parseJson } from "../json/value.js";
import { type AvroPrimitive, type Definition, PRIMITIVES } from "./types.js";

export const COMPLEX_KINDS = ["array", "map", "enum", "fixed", "record", "error"];
export const isPrimitive = (name: string): name is AvroPrimitive => PRIMITIVES.includes(name as AvroPrimitive);

/** A default may be a long that a number would round, or a NaN as Python writes it. */
export function jsonOf(text: string): unknown {
  if (!isJson(text)) throw new Error("it is not JSON");
  return parseJson(text);
}

export function qualify(name: string, namespace: string): string {
  return name.includes(".") || namespace === "" ? name.replace(/^\./, "") : `${namespace}.${name}`;
}

export const unqualify = (name: string): string => name.slice(name.lastIndexOf(".") + 1);
export const namespaceOf = (fullName: string): string => fullName.slice(0, Math.max(0, fullName.lastIndexOf(".")));

export function fullNameOf({ name, namespace }: Definition, enclosingNamespace: string): string {
  return qualify(textOf(name, "name"), typeof namespace === "string" ? namespace : enclosingNamespace);
}

export function aliasesOf({ aliases }: Definition): string[] {
  return listOf(aliases ?? [], "aliases").map((alias) => textOf(alias, "alias"));
}

export function sizeOf({ size }: Definition): number {
  if (typeof size === "number" && Number.isSafeInteger(size) && size >= 0) return size;
  throw new Error(`a size is ${show(size)}`);
}

export function definitionOf(value: unknown): Definition {
  if (typeof value === "object" && value !== null) return value as Definition;
  throw new Error(`${show(value)} stands where a definition belongs`);
}

export function textOf(value: unknown, what: string): string {
  if (typeof value === "string") return value;
  throw new Error(`a ${what} is ${show(value)}`);
}

export function listOf(value: unknown, what: string): unknown[] {
  if (Array.isArray(value)) return value;
  throw new Error(`the ${what} are ${show(value)}`);
}
