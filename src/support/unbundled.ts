// Imported first, so that a bundled Millrace fails with this message, and not on the first file that it misses.
import { MillraceError } from "./errors.js";

// In a CommonJS bundle, `import.meta` is empty.
const url = import.meta.url as string | undefined;

if (!url?.includes("/support/unbundled.js")) {
  throw new MillraceError(
    `Millrace was bundled into ${url ?? "this program"}, but its workers load its files from node_modules. ` +
      `Leave the packages out of the bundle: with esbuild, pass --packages=external.`,
  );
}
