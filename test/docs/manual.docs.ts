import { cpSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, jest, test } from "@jest/globals";
import { projectRoot, tempDir } from "../support/files.js";
import { run, writeFiles } from "../support/programs.js";
import { PAGES, snippetsOf, typeErrorsOf } from "./snippets.js";

const RUN_LIMIT_MS = 150_000;
jest.setTimeout(2 * RUN_LIMIT_MS);

const snippets = PAGES.flatMap((page) => snippetsOf(page));

async function runInNewDirectory({ code, extension }) {
  const directory = writeFiles(tempDir(), {
    [`snippet.${extension}`]: code,
    "main.mts": `await import("./stop-streams.mjs");\nawait import("./snippet.${extension}");\n`,
  });
  cpSync(join(projectRoot, "test/docs/input"), directory, { recursive: true });
  await run(directory, [process.execPath, join(projectRoot, "dist/src/cli/main.js"), "run", "main.mts"], RUN_LIMIT_MS);
  return directory;
}

test.each(snippets)("the snippet at $page:$line type-checks", (snippet) => {
  expect(typeErrorsOf(snippet)).toEqual([]);
});

// One that times out has a stream with nothing to read: give it a file in test/docs/input.
test.each(snippets.filter(({ standsAlone }) => standsAlone))("the snippet at $page:$line runs", async (snippet) => {
  const directory = await runInNewDirectory(snippet);
  expect(readdirSync(directory).filter((name) => name.endsWith("dead-letters"))).toEqual([]);
});

test("a wrong snippet is caught", async () => {
  const [fragment, program] = snippetsOf(
    "page.md",
    '# Page\n```js\nsc.textFiles("a");\n```\n```ts\nimport { Context } from "millrace";\nsc.range(1);\n```\n',
  );
  expect(typeErrorsOf(fragment)).toEqual([expect.stringMatching(/^page\.md:3: .*'textFiles' does not exist/)]);
  expect(typeErrorsOf(program)).toEqual(["page.md:7: Cannot find name 'sc'."]);
  await expect(runInNewDirectory(program)).rejects.toThrow("sc is not defined");
});
