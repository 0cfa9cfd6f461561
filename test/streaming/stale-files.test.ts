import { appendFileSync, chmodSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { backdate, keyed, mountConfigMap, moveIn, pairsIn, probe, QUERY, swapLink, table } from "./lookup-support.js";
import { sc } from "./support.js";

function oldFile() {
  const path = join(tempDir(), "names.csv");
  writeFileSync(path, table("old"));
  backdate(path);
  return path;
}

const joining = (names) => (stream) => keyed(stream).transform((rdd) => rdd.join(names));
const querying = (frame) => (stream) => (frame.createOrReplaceTempView("names"), stream.sql(QUERY));

sweep.allButFirst(
  Object.entries({
    join: (path) => (stream) => keyed(stream).join(pairsIn(path)),
    leftOuterJoin: (path) => (stream) => keyed(stream).leftOuterJoin(pairsIn(path)),
    "a cached RDD in transform": (path) => joining(pairsIn(path).cache()),
    "a checkpointed RDD": (path) => joining(pairsIn(path).checkpoint()),
    "a DataFrame's RDD": (path) => joining(sc.read.csv(path).rdd.map((row) => [row.id, row.name])),
    "a cached view": (path) => querying(sc.read.csv(path).cache()),
    "a view of a cached RDD": (path) => querying(sc.csvFile(path).cache().toDF()),
    "an action in foreachRDD": (path) => (stream) => {
      const names = pairsIn(path).cache();
      let seen;
      stream.foreachRDD(async () => (seen = await names.collect()));
      return stream.transform(() => sc.parallelize([seen ?? "old"]));
    },
  }),
)("%s warns once when the file is replaced, and not before", async (_, build) => {
  const path = oldFile();
  const { next, warnings } = probe(build(path));
  await next(2);
  chmodSync(path, 0o600);
  await next();
  expect(warnings).toEqual([]);
  moveIn(path, table("new"));
  expect(await next()).toContain("old");
  moveIn(path, table("newer"));
  await next(2);
  expect(warnings).toEqual([expect.stringContaining(`${path} was replaced`)]);
  expect(warnings[0]).toMatch(/(csvFile|read\.csv) at [\w.-]+:\d+.*ssc\.lookup/);
});

test.each([
  ["changed", (path) => writeFileSync(path, table("new"))],
  ["changed", (path) => appendFileSync(path, "c,more\n")],
  ["removed", (path) => rmSync(path)],
])("a joined file that was %s gets a warning", async (kind, change) => {
  const path = oldFile();
  const { next, warnings } = probe((stream) => keyed(stream).join(pairsIn(path)));
  await next();
  change(path);
  await next();
  expect(warnings).toEqual([expect.stringContaining(`${path} was ${kind}`)]);
});

test("a swapped link, and a glob that gains a file, each get their own warning", async () => {
  const [path, folder] = [join(tempDir(), "names.csv"), tempDir()];
  mountConfigMap(path, table("old"));
  writeFileSync(join(folder, "1.csv"), table("old"));
  const { next, warnings } = probe((stream) =>
    keyed(stream)
      .join(pairsIn(path))
      .join(pairsIn(`${folder}/*.csv`)),
  );
  await next();
  writeFileSync(join(folder, "notes.txt"), "");
  await next();
  expect(warnings).toEqual([]);
  swapLink(path, table("new"));
  await next();
  writeFileSync(join(folder, "2.csv"), table("new"));
  await next(2);
  expect(warnings.map((warning) => warning.split(",")[0])).toEqual([
    `${path} was replaced`,
    `${folder}/2.csv was added`,
  ]);
});

sweep.allButFirst(
  Object.entries({
    "a reader inside transform": (path) => (stream) => keyed(stream).transform((rdd) => rdd.join(pairsIn(path))),
    "a view that is not cached": (path) => querying(sc.read.csv(path)),
    "a file in the query": (path) => (stream) => stream.sql(QUERY.replace("names", `'${path}'`)),
  }),
)("%s reads the new file, with no warning", async (_, build) => {
  const path = oldFile();
  const { next, warnings } = probe(build(path));
  await next();
  moveIn(path, table("newer"));
  expect(await next(2)).toContain("newer");
  expect(warnings).toEqual([]);
});

test("an RDD that is not cached reads its listed bytes again, and a failure on them comes with the cure", async () => {
  const path = oldFile();
  const { next, warnings } = probe(joining(pairsIn(path)));
  await next();
  writeFileSync(path, table("new"));
  expect(await next()).toContain("new");
  expect(warnings).toEqual([]);
  moveIn(path, table("newer"));
  await expect(next()).rejects.toThrow("was replaced by another file");
  expect(warnings).toEqual([expect.stringContaining("ssc.lookup")]);
});

test("files that only a job outside the stream reads get no warning", async () => {
  const path = oldFile();
  const names = pairsIn(path).cache();
  await names.count();
  const { next, warnings } = probe(keyed);
  moveIn(path, table("new"));
  await Promise.all([next(2), names.count()]);
  expect(warnings).toEqual([]);
});

sweep("a large directory is listed less often than each batch", async () => {
  const folder = join(tempDir(), "names");
  mkdirSync(folder);
  for (let n = 0; n < 2000; n++) writeFileSync(join(folder, `${n}.csv`), `id,name\n${n},x\n`);
  const { next, warnings } = probe((stream) => keyed(stream).join(pairsIn(folder)));
  await next(2);
  rmSync(join(folder, "7.csv"));
  await next(3);
  expect(warnings).toEqual([]);
  await next();
  expect(warnings).toEqual([expect.stringContaining("7.csv was removed")]);
});
