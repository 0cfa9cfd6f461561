import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { sweep } from "../support/sweep.js";
import { directoryWith, millrace } from "./millrace.js";

test("init makes a project beside other files, and says what to type next", async () => {
  const cwd = directoryWith({ "Bob's Job/notes.txt": "mine" });
  const { code, stdout } = await millrace(["init", "Bob's Job"], { cwd });
  expect([code, stdout]).toEqual([0, expect.stringContaining("  cd 'Bob'\\''s Job'\n  npm install\n  npm test\n")]);

  const project = join(cwd, "Bob's Job");
  const { name, dependencies } = JSON.parse(readFileSync(join(project, "package.json"), "utf8"));
  expect([name, dependencies]).toEqual(["bob-s-job", { millrace: `file:vendor/${readdirSync(`${project}/vendor`)}` }]);
  expect(readdirSync(project)).toEqual(expect.arrayContaining([".gitignore", "notes.txt", "src", "tsconfig.json"]));
});

sweep.allButFirst([
  [{ "job/README.md": "mine", "job/src/job.ts": "mine" }, "job already has README.md, src/job.ts."],
  [{ "job/test": "mine" }, "job/test is a file"],
  [{ job: "mine" }, "job is a file"],
])("init writes nothing where there is %j", async (files, message) => {
  const cwd = directoryWith(files);
  const before = readdirSync(cwd, { recursive: true });
  expect(await millrace(["init", "job"], { cwd })).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
  expect(readdirSync(cwd, { recursive: true })).toEqual(before);
  for (const name of Object.keys(files)) expect(readFileSync(join(cwd, name), "utf8")).toBe("mine");
});

test("init writes nothing if npm is missing", async () => {
  const cwd = directoryWith({});
  const { code, stderr } = await millrace(["init", "job"], { cwd, env: { PATH: cwd } });
  expect([code, stderr, readdirSync(cwd)]).toEqual([1, expect.stringContaining("Check that npm runs here"), []]);
});
