// Functions and records on their way through the whole engine.
import { describe, expect } from "@jest/globals";
import { sweep } from "../support/sweep.js";
import { project, resultOf, TSX } from "./project.js";

const HELPERS = `const suffix = "!"; const shout = (word) => word + suffix;`;

const job = (imports) => `${imports}
  const stopWords = new Set(["the"]);
  const settings = { weight: 10 };
  class Count {
    constructor(n) { this.n = n; }
    plus(other) { return new Count(this.n + other.n); }
    get score() { return this.n * settings.weight; }
  }
  async function main() {
    const sc = new Context({ master: "local[2]" });
    const dropped = sc.accumulator(0);
    const words = sc.parallelize(["a/cat", "the", "b/cat", "dog"], 4);
    const counts = await words
      .filter((word) => !stopWords.has(word) || dropped.add(1))
      .map((word) => [shout(basename(word)), new Count(1)])
      .reduceByKey((a, b) => a.plus(b))
      .map(([word, count]) => [word, count, count instanceof Count && count.score, new Money(old.thread())])
      .collect();
    let total = 0;
    const refusal = await (async () => words.map(() => total++).count())().catch((error) => error.message);
    const failure = await words.map((word) => {
      throw new Error("here");
    }).count().catch((error) => error.stack + error.cause?.stack);
    console.log("RESULT", JSON.stringify({
      counts: counts.map(([word, count, score, money]) => [word, count instanceof Count, score, money instanceof Money && money.cents > 0]).sort(),
      dropped: dropped.value,
      refusal,
      failure,
    }));
    await sc.stop();
  }
  main();`;

const esmJob = (helpers) =>
  job(`import { Context } from "millrace"; import { basename } from "node:path"; import old from "old";
    import { Money } from "modern"; import { shout } from "${helpers}";`);
const cjsJob = job(`const { Context } = require("millrace"), { basename } = require("node:path"), old = require("old");
  const { Money } = require("modern"), { shout } = require("./helpers.cjs");`);
const tsJob = `interface Unused {\n  a: number;\n}\n${esmJob("./helpers.js")}`;
const tsFiles = (type) => ({ "package.json": JSON.stringify({ type }), "helpers.ts": `${HELPERS} export { shout };` });

describe.each([
  ["an ES module", [], "job.mjs", esmJob("./helpers.mjs"), { "helpers.mjs": `${HELPERS} export { shout };` }],
  ["CommonJS", [], "job.cjs", cjsJob, { "helpers.cjs": `${HELPERS} exports.shout = shout;` }],
  ["TypeScript as an ES module", [TSX], "job.ts", tsJob, tsFiles("module")],
  ["TypeScript as CommonJS", [TSX], "job.ts", tsJob, tsFiles("commonjs")],
])("a job in %s", (style, runner, file, source, files) => {
  const placeOf = (text) => `${file}:${source.split("\n").findIndex((line) => line.includes(text)) + 1}`;

  sweep.unless(style === "an ES module")(
    "runs with its variables, classes and imports, and its errors name its lines",
    async () => {
      expect(await resultOf(project({ [file]: source, ...files }), [...runner, file])).toEqual({
        counts: [
          ["cat!", true, 20, true],
          ["dog!", true, 10, true],
        ],
        dropped: 1,
        refusal: expect.stringMatching(new RegExp(`^map at ${placeOf("total++")}: .*\`total\`.*accumulator`)),
        failure: expect.stringContaining(`${placeOf('"here"')}:13`),
      });
    },
  );
});
