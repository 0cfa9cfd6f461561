import { expect, test } from "@jest/globals";
import { testStream } from "../../src/testing/index.js";
import { sc, streamIn } from "../streaming/support.js";
import { tempDir } from "../support/files.js";
import { newPath } from "./file-support.js";

const unknown = { qqqqqqq: 1 };

test.each<[string, () => unknown, string[]]>([
  [
    "saveAsParquetFiles",
    () => streamIn(tempDir()).ssc.queueStream([]).saveAsParquetFiles("out", unknown),
    ["schema", "retain", "compression"],
  ],
  ["saveAsJsonFile", () => sc.parallelize([]).saveAsJsonFile(newPath(), unknown), ["compression", "signal"]],
  ["read.json", () => sc.read.json("in", unknown), ["recordPath", "schema"]],
  [
    "write.parquet",
    () => sc.range(1).toDF().write.parquet(newPath(), unknown),
    ["compression", "mode", "partitionBy", "signal"],
  ],
  ["testStream", () => testStream([], (stream) => stream, unknown), ["batchInterval", "context", "startTime"]],
])("%s lists all its options when it gets an unknown one", async (_owner, call, names) => {
  const { message } = await (async () => call())().catch((error) => error);
  expect(/Its options are (.*)\./.exec(message)![1].split(", ")).toEqual(expect.arrayContaining(names));
});
