import { createRequire } from "node:module";
import { Context, HashPartitioner } from "millrace";

const load = createRequire(import.meta.url);

console.log("started loading");
const sc = new Context();
const [result] = await sc
  .parallelize([21], 1)
  .mapAsync(async (n) => {
    const [extension, alias] = [".ts", "@lib/twice"];
    const imported = await import("./lib/twice.js");
    const { stack } = await imported.fail().catch((error) => error);
    const modules = [
      imported,
      await import("./lib/twice"),
      await import(`./lib/twice${extension}`),
      await import(alias),
      load("./lib/twice.js"),
      load("./lib/twice"),
      load(alias),
    ];
    return {
      answers: modules.map(({ twice }) => twice(n)),
      hasOneMillrace: modules.every(({ fromMillrace }) => fromMillrace === HashPartitioner),
      frame: /\w+\.ts:\d+/.exec(stack)?.[0],
    };
  })
  .collect();
await sc.stop();

export { result };
console.log("result", JSON.stringify(result));
