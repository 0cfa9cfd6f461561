// What the methods of arrays that change nothing do with the array.
import { allOf, anyItemUse, readsItems, UNKNOWN, UNREAD, type Use } from "../../plan/use.js";

export interface MethodCall {
  readonly argumentCount: number;
  result(): Use;
  /** The use of a parameter of the function that is the call's first argument. */
  callback(index: number): Use;
}

type Method = (call: MethodCall) => Use;

/** For a callback that takes an item, its index and the array. */
const visiting = (call: MethodCall, returned: Use = UNREAD): Use =>
  allOf([readsItems(allOf([call.callback(0), returned])), call.callback(2)]);

/** With no initial value, the first item becomes the sum. */
const reducing: Method = (call) =>
  allOf([readsItems(call.argumentCount > 1 ? call.callback(1) : UNKNOWN), call.callback(3)]);

export const ARRAY_METHODS: ReadonlyMap<string, Method> = new Map<string, Method>([
  ["forEach", visiting],
  ["map", visiting],
  ["flatMap", visiting],
  ["some", visiting],
  ["every", visiting],
  ["findIndex", visiting],
  ["filter", (call) => visiting(call, anyItemUse(call.result()))],
  ["find", (call) => visiting(call, call.result())],
  ["findLast", (call) => visiting(call, call.result())],
  ["reduce", reducing],
  ["reduceRight", reducing],
  ["slice", (call) => readsItems(anyItemUse(call.result()))],
  ["at", (call) => readsItems(call.result())],
  ["includes", () => readsItems(UNREAD)],
  ["indexOf", () => readsItems(UNREAD)],
  ["join", () => readsItems(UNKNOWN)],
]);
