import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { projectRoot } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { millrace } from "./millrace.js";

test("--version prints the package's version", async () => {
  const { version } = JSON.parse(readFileSync(join(projectRoot, "package.json"), "utf8"));
  expect(await millrace(["--version"])).toMatchObject({ code: 0, stdout: `${version}\n` });
});

sweep.allButFirst([
  ["--help", /run .*shell .*example .*feed /s],
  ["run --help", /--executor-memory/],
  ["shell --help", /--master/],
  ["example --help", /lists them/],
  ["example streaming-word-count --help", /--terminate <N>.*--term\b/s],
  ["feed --help", /dir .*socket /s],
  ["feed dir --help", /--every/],
  ["feed socket --help", /--port/],
])("millrace %s prints help", async (args, help) => {
  expect(await millrace(args.split(" "))).toMatchObject({ code: 0, stdout: expect.stringMatching(help), stderr: "" });
});

sweep.allButFirst([
  ["", "Usage: millrace"],
  ["rum", "Did you mean run?"],
  ["run", "missing required argument 'JOB'"],
  ["run --mastr local job.js", "Did you mean --master?"],
  ["run --master cluster job.js", '"cluster"'],
  ["run --executor-memory lots job.js", '"lots"'],
  ["run --driver-memory 1m job.js", "32m or more"],
  ["run --conf spark.master job.js", "key=value"],
  ["run --conf spark.executor.memroy=1g job.js", 'Did you mean "spark.executor.memory"?'],
  ["example wordcount", 'Did you mean "word-count"?'],
  ["example word-count -m cluster", '"cluster"'],
  ["example matrix --dims 5", "such as 5x10"],
  ["example ngrams --ngrams (", "Invalid regular expression"],
  ["example streaming-word-count --term soon", "whole number"],
  ["example streaming-word-count -s 9900", "host:port"],
  ["example streaming-word-count --in landing -s 127.0.0.1:9900", "cannot be used with"],
  ["feed dir a b --every often", '"2s"'],
  ["feed socket a --port 70000", "from 0 to 65535"],
])("millrace %s is wrong usage", async (args, message) => {
  const { code, stdout, stderr } = await millrace(args.split(" ").filter(Boolean));
  expect({ code, stdout, stderr }).toEqual({ code: 2, stdout: "", stderr: expect.stringContaining(message) });
  expect(stderr).not.toMatch(/^\s+at /m);
});
