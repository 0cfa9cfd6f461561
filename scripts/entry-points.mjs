import { readFileSync } from "node:fs";

const { name, exports } = JSON.parse(readFileSync(new URL("../package.json", import.meta.url), "utf8"));

/** What a user can import, such as "millrace/testing", and the file that declares each. */
export const entryPoints = Object.entries(exports)
  .filter(([, target]) => target.types !== undefined)
  .map(([subpath, { types }]) => ({ specifier: name + subpath.slice(1), types }));
