import { fileURLToPath } from "node:url";

/** The folder of the compiled package, as a URL that ends with a slash. */
export const LIBRARY_URL = new URL("../../", import.meta.url).href;

/** Generated loops carry this name in stack traces. */
export const GENERATED_FILE = "millrace:loop";

const OWN_PLACES = ["src/", "sources/", "sinks/"]
  .flatMap((folder) => [LIBRARY_URL + folder, fileURLToPath(LIBRARY_URL + folder)])
  .concat(GENERATED_FILE, "(node:", " node:");

/** Whether a line of a stack trace is a frame in neither Millrace nor Node. */
export function isUserFrame(line: string): boolean {
  return /^\s+at .*:\d+:\d+\)?$/.test(line) && !OWN_PLACES.some((place) => line.includes(place));
}
