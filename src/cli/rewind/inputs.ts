// The connectors whose input `millrace rewind` can look for without the job, by the `kind` of their location.
import type { MissingInputFinder } from "../../connectors/index.js";

export const MISSING_INPUT_FINDERS = new Map<string, () => Promise<MissingInputFinder>>([
  ["kafka", async () => (await import("../../../sources/kafka/index.js")).findMissingInput],
  ["socket", async () => (await import("../../../sources/socket/index.js")).findMissingInput],
  ["directory", async () => (await import("../../../sources/directory/index.js")).findMissingInput],
]);
