import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "@jest/globals";
import { startYarn } from "../../scripts/cluster/yarn.mjs";
import { directoryWith, millrace } from "../cli/millrace.js";
import { outputLines } from "../support/files.js";

let yarn;
beforeAll(async () => void (yarn = await startYarn()));
afterAll(() => yarn?.stop());

test("word count runs on YARN", async () => {
  const cwd = directoryWith({ "in.txt": "to be or not to be\n".repeat(1000) });
  const args = [
    "example",
    "word-count",
    "--master",
    "yarn-client",
    "--in",
    "in.txt",
    "--out",
    "out",
    "--log-level",
    "info",
  ];
  const result = await millrace(args, { cwd, env: yarn.env });
  expect(result).toMatchObject({ code: 0, stderr: expect.stringMatching(/Running on Spark \S+ as application_\d+/) });
  expect(outputLines(join(cwd, "out")).sort()).toEqual(["(be,2000)", "(not,1000)", "(or,1000)", "(to,2000)"]);
});
