import { utimesSync } from "node:fs";
import { expect, test } from "@jest/globals";
import { directoryConfigOf } from "../../sources/directory/options.js";
import { inputFilter } from "../../sources/directory/remote/input-filter.js";
import { DirectoryDriver } from "./directory-driver.js";

const TEMPORARY = [
  ...["a.csv.filepart", "a.csv.5c1e77ab.partial", ".a.csv.Xy12Zq", "a.csv.crdownload", "a.csv.part", "A.CSV.TMP"],
  ...["a.csv.download/a.csv", ".syncthing.a.csv.tmp", "~syncthing~a.csv.tmp", "a.csv._COPYING_", "a.csv.6eF5b1Ca"],
  ...[".in.a.csv.", "a.csv.lftp-pget-status", "~$a.csv", ".~lock.a.csv#", "a.csv~", "a.csv_.gstmp", "a.csv.!sync"],
  ...["a.csv.temp", "a.csv.uploading"],
];
const DATA = [
  ...["kitchen.temp", "2026.01.temp", "partial.csv", "a.partial.csv", "download", "part-00000", "a.part1"],
  ...["app.log.20260131", "a.csv.5c1e77ab", "a.csv.5C1E77AB", "~a.csv", "a~1.csv", "downloads/a.csv", "a.upload"],
];

async function holding(names: string[], options = {}, settings = {}) {
  const landing = new DirectoryDriver(options, settings);
  for (const name of names) landing.write(name, `${name}\n`);
  return landing.start();
}

test("the temporary names of common tools are left alone, and names that only look like them are read", async () => {
  const landing = await holding([...TEMPORARY, ...DATA], { recursive: true });
  expect((await landing.soon()).sort()).toEqual([...DATA].sort());
  expect(landing.events).toEqual([]);
});

test("a directory in S3 or HDFS has the same names", () => {
  const config = directoryConfigOf("textFileStream", "s3://bucket/in", {});
  const noticed: string[] = [];
  const isInput = inputFilter(config, { isOwnPath: () => false }, ({ name }) => noticed.push(name));
  const names = ["a.csv", "a.csv.filepart", "a.csv._COPYING_", "_SUCCESS", "kitchen.temp"];
  const read = names.filter((name) => isInput({ name, path: `${config.root}/${name}`, isDirectory: false }));
  expect(read).toEqual(["a.csv", "kitchen.temp"]);
  expect(noticed).toEqual(["a.csv.filepart", "a.csv._COPYING_"]);
});

test.each([
  ["*.partial", ["a.partial"]],
  ["*.{csv,partial}", ["a.csv", "a.partial"]],
  ["a.*", ["a.csv"]],
  ["{*,*.????????}", ["a.6eF5b1Ca", "a.csv"]],
])("a glob reads the temporary names that it spells out: %s", async (glob, expected) => {
  const landing = await holding(["a.csv", "a.partial", "a.part", "a.6eF5b1Ca"], { glob });
  expect((await landing.soon()).sort()).toEqual(expected);
});

test.each(["a.filepart", "a.6eF5b1Ca", "~$a.csv", "a.csv~"])(
  "the glob that the warning gives reads %s",
  async (name) => {
    const landing = await holding([name]);
    await landing.batches(70);
    const [, glob] = /as in "(.*)"/.exec(landing.eventsOf("warning")[0].message);
    expect((await (await holding([name, "b"], { glob })).soon()).sort()).toEqual([name, "b"].sort());
  },
);

test("files that linger are reported once, together, and one that grows or is empty is not", async () => {
  const landing = await holding(["a.filepart", "b.filepart", "c.filepart", "_SUCCESS"]);
  landing.write("empty.tmp", "");
  for (let step = 1; step <= 30; step++) {
    landing.append("growing.part", "1\n");
    utimesSync(landing.path("growing.part"), 1, Date.now() / 1000 + step);
    await landing.batches(10);
    if (step === 5) expect(landing.events).toEqual([]);
  }
  expect(landing.events).toEqual([
    { kind: "warning", message: expect.stringMatching(/filepart and 2 more\..*rename/) },
  ]);
});

test("a steady trickle of leftovers does not flood the log", async () => {
  const landing = await new DirectoryDriver({}, { context: { batchIntervalMs: 60_000 } }).start();
  for (let minute = 0; minute < 180; minute++) {
    landing.write(`${minute}.part`, "1\n");
    await landing.batch();
  }
  expect(landing.events.length).toBe(8);
});

test("a single run says at once what it leaves", async () => {
  const landing = await holding(["a.partial", "b"], {}, { context: { once: true } });
  expect(await landing.stop()).toEqual(["b"]);
  expect(landing.events).toEqual([{ kind: "warning", message: expect.stringContaining(landing.path("a.partial")) }]);
});
