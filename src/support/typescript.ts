import Module, { createRequire } from "node:module";
import { fileURLToPath } from "node:url";

export const isTypeScriptFile = (path: string): boolean => /\.(?:[cm]?ts|tsx)$/.test(path);

/** Makes `import` and `require` on this thread load TypeScript, through tsx. */
export function registerTypeScript(): void {
  const require = createRequire(import.meta.url);
  // `require` cannot wait for an import, and the CommonJS build of tsx/esm/api does not find its own hooks.
  const [esm, commonJs] = [fileURLToPath(import.meta.resolve("tsx/esm/api")), "tsx/cjs/api"].map(
    (name) => require(name) as { register(): unknown },
  );
  commonJs.register();
  esm.register();
  Module.register("./typescript-hooks.js", import.meta.url);
}
