import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { HashPartitioner } from "millrace";
import { testStream } from "millrace/testing";
import ts from "typescript";
import * as arities from "../../src/api/arities.js";
import { sc, sorted, virtualStream } from "../streaming/support.js";
import { projectRoot } from "../support/files.js";
import { sweep } from "../support/sweep.js";

const add = (a, b) => a + b;
const subtract = (a, b) => a - b;
const isNotZero = ([, sum]) => sum !== 0;

async function warningsOf(action) {
  const warnings: string[] = [];
  const listening = sc.events$.subscribe((event) => event.kind === "warning" && warnings.push(event.message));
  await action();
  listening.unsubscribe();
  return warnings.map((message) => message.replace(/ at \S+:\d+|\. Remove.*/g, ""));
}

test.each([
  [[subtract, "2s", "1s", 3, isNotZero]],
  [[subtract, "2s", "1s", new HashPartitioner(3), isNotZero, { name: "sums" }]],
  [[null, "2s", null, 3, isNotZero]],
  [["2s", "1s", 3, isNotZero]],
])("reduceByKeyAndWindow applies its partitions and its filter: %#", async (args) => {
  const input = [
    [
      ["a", 1],
      ["b", 2],
    ],
    [["a", -1]],
    [["a", 5]],
    [],
  ];
  const counts = new Set();
  let run;
  const build = (pairs) =>
    pairs.reduceByKeyAndWindow(add, ...args).transform((rdd) => (counts.add(rdd.getNumPartitions()), rdd));
  expect(await warningsOf(() => (run = testStream(input, build, { context: sc, batchInterval: "1s" })))).toEqual([]);
  await run.advance("4s");
  expect(run.batches.map(sorted)).toEqual([
    [
      ["a", 1],
      ["b", 2],
    ],
    [["b", 2]],
    [["a", 4]],
    [["a", 5]],
  ]);
  expect([...counts]).toEqual([3]);
  await run.stop();
});

test("an argument that is ignored is warned of once, by its call site, and the call goes on", async () => {
  const warnings: string[] = [];
  const listening = sc.events$.subscribe((event) => event.kind === "warning" && warnings.push(event.message));
  const [one, two] = [sc.parallelize([1]), sc.parallelize([2])];
  for (const third of [one, two]) expect(await one.union(two, third).collect()).toEqual([1, 2]);
  listening.unsubscribe();
  expect(warnings).toEqual([
    expect.stringMatching(/^union at ignored-arguments.test.\w+:\d+ ignores its argument 2\. Remove it/),
  ]);
});

test("the steps of a stream, and the contexts, warn too", async () => {
  const { ssc } = virtualStream();
  const pairs = ssc.queueStream([]);
  const warnings = await warningsOf(async () => {
    pairs.window("2s", "1s", 4, { name: "a" });
    pairs.reduceByWindow(add, subtract, "2s", "1s", 4);
    pairs.reduceByKeyAndWindow(add, "2s", "1s", 4, true);
    pairs.updateStateByKey(add, 4, true, false);
    pairs.eventTimeWindows({ time: Number, size: "1s" }).count(4);
    sc.textFile("x", 2, {}, false);
    await ssc.stop(true, true);
  });
  expect(warnings).toEqual([
    "window ignores its argument 3",
    "reduceByWindow ignores its argument 5",
    "reduceByKeyAndWindow ignores its argument 5",
    "updateStateByKey ignores its arguments 3, 4",
    "count ignores its argument 1",
    "textFile ignores its argument 4",
    "stop ignores its arguments 1, 2",
  ]);
});

test("nothing is said of what is used, of undefined, or of what a signal handler is given", async () => {
  const { ssc } = virtualStream();
  const pairs = ssc.queueStream([]);
  const warnings = await warningsOf(async () => {
    pairs.window("2s", "1s", { name: "a" }).map(String, undefined);
    pairs.reduceByWindow(add, subtract, "2s", "1s", { name: "b" });
    pairs.groupByKeyAndWindow("2s", "1s", new HashPartitioner(2));
    pairs.mapWithState(add, 4, { timeout: "1s" });
    await ssc.stop("SIGTERM", 15);
  });
  expect(warnings).toEqual([]);
});

sweep(
  "each public method has the arity that it declares",
  () => {
    const entry = join(projectRoot, "dist/src/index.d.ts");
    const program = ts.createProgram([entry], { module: ts.ModuleKind.NodeNext, strict: true, types: [] });
    const checker = program.getTypeChecker();
    const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry)));
    const mostOf = ({ parameters }) => {
      if (!parameters.at(-1)?.valueDeclaration.dotDotDotToken) return parameters.length;
      const rest = checker.getTypeOfSymbol(parameters.at(-1));
      const lengths = (rest.types ?? [rest]).map((type) =>
        checker.isTupleType(type) ? type.target.fixedLength : Infinity,
      );
      return parameters.length - 1 + Math.max(...lengths);
    };
    const tables = {
      RDD: arities.RDD_ARITIES,
      DStream: arities.DSTREAM_ARITIES,
      EventTimeWindows: arities.EVENT_TIME_ARITIES,
      Context: arities.CONTEXT_ARITIES,
      StreamingContext: arities.STREAMING_CONTEXT_ARITIES,
    };
    for (const [className, table] of Object.entries(tables)) {
      const type = checker.getDeclaredTypeOfSymbol(
        checker.getAliasedSymbol(exported.find(({ name }) => name === className)),
      );
      const declared = type.getProperties().flatMap((member) => {
        const most = Math.max(...checker.getTypeOfSymbol(member).getCallSignatures().map(mostOf));
        // cogroup takes any number of RDDs, though its types stop at four.
        if (!Number.isFinite(most) || ["RDD.cogroup", "RDD.toString"].includes(`${className}.${member.name}`))
          return [];
        return [[member.name, typeof table[member.name] === "function" ? table[member.name] : most]];
      });
      expect(table).toEqual(Object.fromEntries(declared));
    }
  },
  60_000,
);
