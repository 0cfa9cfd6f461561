import { expect, test } from "@jest/globals";
import { millrace } from "../cli/millrace.js";
import { resultOf, useMockS3 } from "./s3-mock-support.js";

const mock = useMockS3();

test("two calls at once queue a letter once, with the checkpoint and the letters on S3", async () => {
  mock.reset(["in/a"]);
  const job = (isGood) => `
    const validate = (value) => (${isGood} ? { value } : { issues: [{ message: "no" }] });
    const schema = { "~standard": { version: 1, vendor: "test", validate } };
    return watch("s3://b/in", { validate: schema }, { checkpoint: "s3://b/state" });`;
  const redrive = async () => (await millrace(["redrive", "--checkpoint", "s3://b/state"])).stdout;
  expect(await resultOf(job(false))).toEqual([]);
  expect((await Promise.all([redrive(), redrive()])).filter((said) => said.startsWith("Queued 1 "))).toHaveLength(1);
  expect(await resultOf(job(true))).toEqual(["in/a"]);
  expect(await redrive()).toContain("Skipped 1 dead letter that had already gone in");
  expect([...mock.objects.keys()].filter((key) => key.includes("redrive"))).toEqual(["state/redrive/spent"]);
});
