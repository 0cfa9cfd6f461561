import { readFileSync } from "node:fs";
import type { ResolveHook } from "node:module";
import { fileURLToPath } from "node:url";

const COMMONJS_NAME = /(?<![\w$.])(?:require\s*\(|require\.\w|module\.exports|exports\.\w|__dirname|__filename)/;

/**
 * Whether a file is TypeScript that can run as an ES module. tsx decides by package.json alone, and so would reject
 * top-level await in a job that has no project, or a default `npm init` project.
 */
export function isModuleTypeScript(path: string): boolean {
  return path.endsWith(".mts") || (path.endsWith(".ts") && !COMMONJS_NAME.test(readFileSync(path, "utf8")));
}

export const resolve: ResolveHook = async (specifier, context, nextResolve) => {
  const resolved = await nextResolve(specifier, context);
  const isUserFile = resolved.url.startsWith("file:") && !resolved.url.includes("/node_modules/");
  return isUserFile && isModuleTypeScript(fileURLToPath(resolved.url)) ? { ...resolved, format: "module" } : resolved;
};
