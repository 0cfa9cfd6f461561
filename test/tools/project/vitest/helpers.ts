import { createServer } from "node:net";
import { basename } from "node:path";

export const server = createServer();
export const suffix = "!";

export enum Level {
  Low = 1,
  High = 10,
}

export const shout = (path: string): string => basename(path).toUpperCase() + suffix;

export class Point {
  constructor(readonly x: number) {}

  name(): string {
    return basename(`points/${this.x}`);
  }
}

export function fail(): never {
  throw new Error("from the helper");
}

export default 42;
