// Jest runs this code in its own realm, with substitutes for `process` and `node:module`. These are the real ones.
import { runInThisContext } from "node:vm";

export const hostGlobal = runInThisContext("globalThis") as typeof globalThis;
export const hostProcess = hostGlobal.process;
export const HostModule = hostProcess.getBuiltinModule("node:module");
export const isSandboxed = hostGlobal !== globalThis;

interface CompilingModule {
  exports: unknown;
  _compile(source: string, file: string, format?: string): void;
}

/** Runs `source` as if it were the file, bypassing any loader that has hooked `require`, and returns its exports. */
export function runAsModule(source: string, file: string, format: "commonjs" | "module"): unknown {
  const module = Object.assign(new HostModule(file), { filename: file }) as unknown as CompilingModule;
  module._compile(source, file, format);
  return module.exports;
}
