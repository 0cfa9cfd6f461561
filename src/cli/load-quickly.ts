import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";

/** Like `import`, in three quarters of the time for a few hundred modules, since `require` reads them without waiting. */
export async function loadQuickly<Module>(url: URL): Promise<Module> {
  return (process.features.require_module ? createRequire(url)(fileURLToPath(url)) : await import(url.href)) as Module;
}
