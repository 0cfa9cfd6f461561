import { expect, test } from "@jest/globals";
import { millrace } from "../cli/millrace.js";
import { resultOf, useMockS3 } from "./s3-mock-support.js";

const mock = useMockS3();

test("inspect reads a checkpoint and a directory in S3, and writes nothing", async () => {
  mock.reset(["in/a", "in/broken.gz"]);
  mock.objects.set("in/broken.gz", Buffer.from([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3, 1]));
  await resultOf(`await watch("s3://bucket/in", {}, { checkpoint: "s3://bucket/state", deadLetters: "dead" });`);
  for (const key of ["in/b", "in/_hidden"]) mock.objects.set(key, Buffer.from("1\n"));
  mock.requests = [];
  const { stdout } = await millrace(["inspect", "files", "--checkpoint", "s3://bucket/state", "--json"]);
  expect(JSON.parse(stdout)).toMatchObject([
    { name: "a", status: "read", records: 1, path: "s3://bucket/in/a" },
    { name: "broken.gz", status: "set aside", records: 0, reason: expect.stringContaining("gzip") },
    { name: "b", status: "waiting", records: 0 },
  ]);
  expect(mock.requests.filter(({ method }) => method !== "GET" && method !== "HEAD")).toEqual([]);
});
