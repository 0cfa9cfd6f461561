import { HashPartitioner } from "millrace";
import { Scale } from "./scale.js";

export const twice = (n: number): number => n * Scale.Double;
export const fromMillrace: unknown = HashPartitioner;

export async function fail(): Promise<never> {
  throw new Error("in TypeScript");
}
