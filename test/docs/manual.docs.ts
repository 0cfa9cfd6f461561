import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, jest, test } from "@jest/globals";
import { outputLines, projectRoot, tempDir } from "../support/files.js";
import { run, writeFiles } from "../support/programs.js";
import { PAGES, SOURCE_FILES } from "./pages.js";
import { examplesOf, showsResult, snippetsOf, typeErrorsOf, withAssertions } from "./snippets.js";

const RUN_LIMIT_MS = 150_000;
jest.setTimeout(2 * RUN_LIMIT_MS);

const snippets = PAGES.flatMap((page) => snippetsOf(page));
const examples = SOURCE_FILES.flatMap((file) => examplesOf(file));

/** The packages that the manual's programs expect their reader to have installed. */
const PACKAGES = ["zod", "decimal.js"];

async function runInNewDirectory(files: Record<string, string>, args: string[]) {
  const directory = writeFiles(tempDir(), files);
  cpSync(join(projectRoot, "test/docs/input"), directory, { recursive: true });
  mkdirSync(join(directory, "node_modules"));
  for (const name of PACKAGES) {
    symlinkSync(join(projectRoot, "node_modules", name), join(directory, "node_modules", name), "junction");
  }
  await run(directory, [process.execPath, join(projectRoot, "dist/src/cli/main.js"), "run", ...args], RUN_LIMIT_MS);
  return directory;
}

function runProgram({ code, extension }) {
  const main = `await import("./stop-streams.mjs");\nawait import("./snippet.${extension}");\n`;
  return runInNewDirectory({ [`snippet.${extension}`]: code, "main.mts": main }, ["main.mts"]);
}

/** Runs examples in one process, and maps each to its error, or to null. */
async function runErrorsOf(list) {
  const files = Object.fromEntries(list.map((each, index) => [`example-${index}.mts`, withAssertions(each)]));
  const directory = await runInNewDirectory(files, ["run-examples.mts", ...Object.keys(files)]);
  const errors = JSON.parse(readFileSync(join(directory, "errors.json"), "utf8"));
  return new Map(list.map((each, index) => [each, errors[index]]));
}

const docCommentWith = (...lines: string[]) =>
  ["/**", " * Text.", " * @example", " * ```ts", ...lines.map((line) => ` * ${line}`), " * ```", " */\n"].join("\n");

describe("types", () => {
  const [fragment, program] = snippetsOf(
    "page.md",
    '# Page\n```js\nsc.textFiles("a");\n```\n```ts\nimport { Context } from "millrace";\nsc.range(1);\n```\n',
  );
  const [example] = examplesOf("file.ts", `\n${docCommentWith("sc.range(1);", "ssc.textFileStream(1);")}`);
  let errors;
  beforeAll(() => void (errors = typeErrorsOf([...snippets, ...examples, fragment, program, example])));

  test.each([...snippets, ...examples])("the snippet at $page:$line type-checks", (snippet) => {
    expect(errors.get(snippet)).toEqual([]);
  });

  test("a wrong snippet or example is caught", () => {
    expect(errors.get(fragment)).toEqual([expect.stringMatching(/^page\.md:3: .*'textFiles' does not exist/)]);
    expect(errors.get(program)).toEqual(["page.md:7: Cannot find name 'sc'."]);
    expect(errors.get(example)).toEqual([expect.stringMatching(/^file\.ts:7: Argument of type 'number'/)]);
  });

  test("an example with no code block is caught", () => {
    expect(() => examplesOf("file.ts", "\n/** @example sc.range(1) */")).toThrow("file.ts:2 needs a fenced ts block");
  });
});

describe("the manual's programs", () => {
  const programs = snippets.filter(({ standsAlone, file }) => standsAlone && !file);

  // One that times out has a stream with nothing to read: give it a file in test/docs/input.
  test.each(programs)("the snippet at $page:$line runs", async (snippet) => {
    const directory = await runProgram(snippet);
    expect(readdirSync(directory).filter((name) => name.endsWith("dead-letters"))).toEqual([]);
  });

  test("a program that throws is caught", async () => {
    await expect(runProgram({ code: "sc.range(1);", extension: "mts" })).rejects.toThrow("sc is not defined");
  });
});

describe("the guide to connectors", () => {
  const files = Object.fromEntries(snippetsOf("docs/connectors.md").map(({ file, code }) => [file, code]));
  const runFile = (directory: string, name: string) =>
    run(directory, [process.execPath, join(projectRoot, "dist/src/cli/main.js"), "run", name], RUN_LIMIT_MS);

  test("its source and its sink pass the contract suites", async () => {
    const output = await runFile(writeFiles(tempDir(), files), "connectors.test.mts");
    expect(output).toMatch(/ pass 29\n. fail 0\n/);
  });

  test("its job prints what the guide says, and writes one dead letter", async () => {
    const directory = writeFiles(tempDir(), files);
    expect(await runFile(directory, "job.mts")).toBe("[ 2, 4, 6 ]\n");
    const [batch] = readdirSync(join(directory, "dead-letters"));
    expect(outputLines(join(directory, "dead-letters", batch)).map((line) => JSON.parse(line))).toMatchObject([
      { origin: "shard 1, offset 0", text: "not JSON" },
    ]);
  });
});

describe("the results that examples show", () => {
  const runnable = examples.filter(showsResult);
  const [wrong, wrongOnNextLine, throwing, misplaced] = examplesOf(
    "file.ts",
    docCommentWith("await sc.range(2).count(); // => 2", "await sc.range(2).collect(); // => [0, 2]") +
      docCommentWith("await sc.range(2).count();", '// => "2"') +
      docCommentWith("await sc.emptyRDD().first(); // => 0") +
      docCommentWith("const count = await sc.range(2).count(); // => 3"),
  );
  let errors;
  beforeAll(async () => void (errors = await runErrorsOf([wrong, wrongOnNextLine, throwing, ...runnable])));

  test.each(runnable)("the example at $page:$line has the result that it shows", (example) => {
    expect(errors.get(example)).toBeNull();
  });

  test("a wrong result is caught", () => {
    expect(errors.get(wrong)).toMatch(/^AssertionError[^]*\+ +1\n- +2/);
    expect(errors.get(wrongOnNextLine)).toMatch(/^AssertionError[^]*2 !== '2'/);
    expect(errors.get(throwing)).toMatch("the RDD is empty");
  });

  test("a result that cannot be compared is caught", () => {
    expect(() => withAssertions(misplaced)).toThrow("does not follow a top-level expression");
  });
});
