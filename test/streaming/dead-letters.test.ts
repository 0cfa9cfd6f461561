import { join } from "node:path";
import { afterEach, expect, jest, test } from "@jest/globals";
import { tempDir } from "../support/files.js";
import { crashAfter, gather, recordsOf, streamIn } from "./support.js";

afterEach(() => jest.restoreAllMocks());

test.each([
  ["jsonFileStream", {}, '{"a":1}\n{"a":\n{"a":2}\n', [{ a: 1 }, { a: 2 }], 2, '{"a":'],
  ["csvFileStream", {}, "a\n1\n2,3\n4\n", [{ a: "1" }, { a: "4" }], 3, "2,3"],
  ["textFileStream", { maxRecordSize: 10 }, `a\n${"x".repeat(50)}\nb\n`, ["a", "b"], 2, "xxxxx"],
])("%s gives one letter for a bad record that two outputs read", async (method, options, text, good, line, bad) => {
  const { ssc, landing, deliver, advance, letters, completed } = streamIn(tempDir());
  const records = ssc[method](landing, options);
  const outputs = [gather(records), gather(records)];
  deliver("data", text);
  await ssc.start();
  await advance(2000);
  expect(outputs.map(recordsOf)).toEqual([good, good]);
  expect(letters()).toMatchObject([
    { origin: `${join(landing, "data")}:${line}`, reason: expect.any(String), text: expect.stringContaining(bad) },
  ]);
  expect(completed()[0]).toMatchObject({ numRecords: 2, numBadRecords: 1 });
});

function refuseSeven(number) {
  if (number % 10_000 === 7) throw new Error("unlucky");
  return number;
}

test("bad records are found once even where print does not read", async () => {
  jest.spyOn(process.stdout, "write").mockReturnValue(true);
  const { ssc, landing, deliver, letters, completed } = streamIn(tempDir());
  ssc.jsonFileStream(landing).tryMap(refuseSeven).print(10);
  deliver("data", `${Array.from({ length: 30_000 }, (_, index) => index).join("\n")}\n{\n`);
  await ssc.runOnce();
  expect(
    letters()
      .map(({ text }) => text)
      .sort(),
  ).toEqual(["10007", "20007", "7", "{"]);
  expect(completed()).toMatchObject([{ numRecords: 30_000, numBadRecords: 4 }]);
});

test.each(["planned", "written", "deadLettersWritten", "committed"])(
  "a crash when %s leaves each letter once",
  async (step) => {
    const root = tempDir();
    const define = (options) => {
      const run = streamIn(root, { checkpoint: join(root, "state"), ...options });
      gather(run.ssc.jsonFileStream(run.landing).tryMap(refuseSeven));
      return run;
    };
    const first = define(crashAfter(step));
    first.deliver("data", "1\n7\n{\n");
    first.deliver("corrupt.gz", Buffer.from("1f8b0800000000000003ffffffff", "hex"));
    await expect(first.ssc.runOnce()).rejects.toThrow("crash");
    await define().ssc.runOnce();
    expect(
      first
        .letters()
        .map(({ text }) => text)
        .sort(),
    ).toEqual(["", "7", "{"]);
  },
);
