// Runs the example files that it is given in this one process, and writes the error of each, or null, to errors.json.
import { writeFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { Context, StreamingContext } from "millrace";

const errors = [];
globalThis.sc = new Context({ master: "local[2]" });
for (const file of process.argv.slice(2)) {
  globalThis.ssc = new StreamingContext(globalThis.sc);
  errors.push(
    await import(pathToFileURL(file)).then(
      () => null,
      (error) => String(error),
    ),
  );
}
await globalThis.sc.stop();
writeFileSync("errors.json", JSON.stringify(errors));
