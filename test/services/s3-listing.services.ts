import { describe, expect, test } from "@jest/globals";
import { inputFilter } from "../../sources/directory/remote/input-filter.js";
import { remote } from "../../src/storage/remote/gateway.js";
import { filesInRemote } from "../../src/storage/remote/list.js";
import { upTo } from "../engine/harness.js";
import { resultOf, useMockS3 } from "./s3-mock-support.js";
import { errorXml, md5, MODIFIED, type Quirks } from "./s3-mock.js";

const mock = useMockS3();
const listings = () => mock.requests.filter(({ isListing }) => isListing).length;
const keysOf = (files) => files.map(({ path }) => path.replace(/^s3:..[^/]*./, "")).sort();
const sorted = (...keys: (string | string[])[]) => keys.flat().sort();

/** One look of a watch, whose stream keeps its checkpoint in `state`. */
function look(options = {}, root = "s3://b/in") {
  const isOwnPath = (path) => `${path}/`.startsWith(`${root}/state/`);
  return filesInRemote(
    remote,
    root,
    inputFilter({ root, recursive: true, ...options }, { isOwnPath }, () => undefined),
  );
}

/** What a job would read, without the reading. */
const listed = (path: string) =>
  resultOf(`
    const { listInput } = await import("${new URL("../../dist/src/storage/index.js", import.meta.url)}");
    return listInput("${path}");`).then(keysOf);

test("a lookup lists S3 far less often than each batch, and reads a directory again only when it has changed", async () => {
  mock.reset(["names/1.json"]);
  const counts = await resultOf(`
    const { testStream } = await import("millrace/testing");
    const run = testStream([], (ticks, ssc) => ticks.union(ssc.lookup(() => sc.jsonFile("s3://b/names"))).count(), { context: sc });
    await run.advance("30s");
    await fetch(process.env.AWS_ENDPOINT_URL + "/b/names/2.json", { method: "PUT", body: "2" });
    await run.advance("30s");
    await run.stop();
    return run.batches.flat();`);
  expect([counts[29], counts.at(-1)]).toEqual([1, 2]);
  // Two requests for each of 6 checks, and for each of two loads and the listing that confirms it.
  expect(listings()).toBeLessThanOrEqual(20);
  expect(
    mock.requests.filter(({ method, key }) => method === "GET" && key === "names/1.json").length,
  ).toBeLessThanOrEqual(6);
});

describe("pages", () => {
  test("an overwrite replaces the old files, though every listing begins with an empty page", async () => {
    mock.reset(["out/_SUCCESS", "out/old.json", "out//doubled.json", "out/../dots.json", "out/a/", "dots.json"], {
      hasEmptyPages: true,
    });
    await resultOf(`await sc.createDataFrame([{ n: 1 }]).write.mode("overwrite").json("s3://b/out");`);
    expect(sorted([...mock.objects.keys()])).toEqual([
      "dots.json",
      "out/_SUCCESS",
      expect.stringMatching(/^out.part-/),
    ]);
  });

  test("every page of a dead writer's uploads is aborted", async () => {
    mock.reset([], { pageSize: 2 });
    for (const n of upTo(5)) mock.uploads.set(`id${n}`, { key: `stage/a b+${n}`, parts: [] });
    await remote.request("remove", "s3://b/stage");
    expect(mock.uploads.size).toBe(0);
  });

  test.each([
    ["<ListBucketResult><IsTruncated>true</IsTruncated></ListBucketResult>", "cuts its listing short"],
    [
      "<ListBucketResult><IsTruncated>true</IsTruncated><NextContinuationToken>same</NextContinuationToken></ListBucketResult>",
      "cuts its listing short",
    ],
    ["<html><body>Welcome</body></html>", "is not a listing"],
  ])("%s is not taken for the end", async (xml, reason) => {
    mock.reset([], { intercept: (_, reply) => (mock.requests.length < 9 ? reply : reply.writeHead(400)).end(xml) });
    await expect(remote.request("list", "s3://b/in")).rejects.toThrow(new RegExp(`s3://b/in: .*${reason}`));
  });
});

describe("odd keys", () => {
  const names = ["a", "/a", "//a", "./a", "../a", "x y", "x+y", "x%20y", "x%", "c\r", "c\n", "c\u0001", " &<é", "both"];
  const top = names.map((name) => `in/${name}.txt`);
  const nested = ["in/both.txt/b.txt", "in/d//b.txt", "in/d/b.txt", "in/e\r +/b.txt"];
  const unnamed = ["in/", "in/d/", "in/d/.."];
  const all = sorted(top, nested, unnamed);

  test.each<[string, Quirks]>([
    ["encodes keys", { pageSize: 3 }],
    ["does not encode keys", { ignores: ["encoding-type", "start-after"], pageSize: 3 }],
  ])("are each read once by jobs, globs and watches, from a server that %s", async (_, quirks) => {
    mock.reset([...all, "a.txt", "in//_hidden", "in/.../hidden"], quirks);
    mock.objects.set("in/marker/", Buffer.alloc(0));
    const read = await resultOf(`return [
      await keysIn("s3://b/in"),
      await keysIn("s3://b/in/**/b.txt"),
      await keysIn("s3://b/in/{a,x*}.txt"),
      await keysIn("s3://b/in/d/*"),
      await keysIn("s3://b/in/both.txt"),
      await watch("s3://b/in", { recursive: true }),
      await watch("s3://b/in", {}),
      await watch("s3://b/in", { glob: "d/*.txt" }),
      await watch("s3://b/in/both.txt", {}),
    ];`);
    expect(read).toEqual([
      all,
      sorted(nested),
      sorted(top.slice(0, 9)),
      all.filter((key) => key.startsWith("in/d/")),
      ["in/both.txt", "in/both.txt/b.txt"],
      all,
      sorted(top, "in/"),
      ["in/d//b.txt", "in/d/b.txt"],
      ["in/both.txt/b.txt"],
    ]);
  });

  test("a doubled slash in a URL is a single one, unless only the doubled one finds anything", async () => {
    mock.reset(["in/a", "in//a", "in//only/b", "/top"]);
    const paths = ["s3://b//in//a", "s3://b/in//only", "s3://b/in//only/b*", "s3://b//top", "s3://b/t*"];
    expect(await resultOf(`return Promise.all(${JSON.stringify(paths)}.map(keysIn));`)).toEqual([
      ["in/a"],
      ["in//only/b"],
      ["in//only/b"],
      ["/top"],
      ["/top"],
    ]);
  });

  test("are in a table, and go with INSERT OVERWRITE", async () => {
    mock.reset();
    for (const key of ["t/day=1//a", "t/day=1/./b", "t//day=2/c"]) mock.objects.set(key, Buffer.from('{"n":1}\n'));
    for (const key of ["u/", "u//a", "u/../b", "b"]) mock.objects.set(key, Buffer.from('{"n":1}\n'));
    const rows = await resultOf(`
      await sc.read.json("s3://b/t").createOrReplaceTempView("t");
      await sc.sql("CREATE TABLE u (n INT) USING json LOCATION 's3://b/u'").collect();
      await sc.sql("INSERT OVERWRITE TABLE u SELECT sum(day) FROM t").collect();
      return sc.sql("SELECT n FROM u").collect();`);
    expect([rows, mock.objects.has("b")]).toEqual([[{ n: 4 }], true]);
  });

  test("a file keeps the identity that checkpoints have stored for it", async () => {
    mock.reset(["in/d/a b+.txt"]);
    const etag = md5(mock.objects.get("in/d/a b+.txt"));
    expect(await look()).toMatchObject([{ id: `"${etag}"`, identity: `in/d/a b+.txt ${etag} ${MODIFIED.getTime()}` }]);
  });
});

describe("a tree", () => {
  const hours = upTo(2160).map((n) => `in/2026/${Math.floor(n / 720)}/${Math.floor(n / 24) % 30}/${n % 24}/a.txt`);
  const bulk = (folder: string, count = 6000) => upTo(count).map((n) => `in/${folder}/${n % 50}/${n}`);

  test("is watched with a request for each thousand keys", async () => {
    mock.reset(hours);
    expect([keysOf(await look()), listings()]).toEqual([sorted(hours), 3]);
  });

  test.each([
    ["in", 4],
    ["in/**/*.txt", 4],
    ["in/*/*/*/*/*.txt", 9],
    ["in/2026/*/*", 8],
  ])("is listed for %s with %i requests", async (path, count) => {
    mock.reset(hours);
    expect([await listed(`s3://b/${path}`), listings()]).toEqual([sorted(hours), count]);
  });

  test("has its large unwanted directories jumped over", async () => {
    const wanted = ["in/A", "in/b/x", "in/state0", "in/z/a"];
    mock.reset([...wanted, ...bulk("_archive"), ...bulk("state"), ...bulk("z/a.tmp")]);
    expect([keysOf(await look()), listings()]).toEqual([sorted(wanted), 4]);
  });

  test("is not paged through by a flat watch or a narrow glob", async () => {
    const keys = [...bulk("big"), "in/a.txt", "in/small/a.txt"];
    mock.reset(keys);
    expect([keysOf(await look({ recursive: false })), mock.keysListed]).toEqual([["in/a.txt"], 3]);
    mock.reset(keys);
    expect([keysOf(await look({ glob: "s*/*.txt" })), listings()]).toEqual([["in/small/a.txt"], 2]);
    mock.reset(keys);
    expect([await listed("s3://b/in/*/a.txt"), mock.keysListed]).toEqual([["in/small/a.txt"], 54]);

    const summaries = upTo(20).map((n) => `in/${n}/a.txt`);
    mock.reset([...summaries, ...upTo(20).flatMap((n) => bulk(`${n}/raw`, 500))]);
    expect(await listed("s3://b/in/*/a.txt")).toEqual(sorted(summaries));
    expect(mock.keysListed).toBeLessThan(1100);
  });

  test("has all of an output that is finished between two pages", async () => {
    const parts = ["in/out/Day=1/a", "in/out/Day=2/a", "in/out/Day=3/a"];
    mock.reset([...parts.slice(1), "in/out/_UNFINISHED"], {
      pageSize: 2,
      intercept({ query }, reply) {
        if (mock.requests.length !== 2 || !query.has("continuation-token")) return false;
        for (const key of [parts[0], "in/out/_SUCCESS"]) mock.objects.set(key, Buffer.from("x"));
        const mark = `<Key>in/out/_SUCCESS</Key><LastModified>${new Date().toJSON()}</LastModified>`;
        return reply.end(`<ListBucketResult><Contents>${mark}</Contents></ListBucketResult>`);
      },
    });
    expect(keysOf(await look())).toEqual(parts);
  });

  const refusesJumps = ({ query }, reply) =>
    query.has("start-after") && reply.writeHead(501).end(errorXml("NotImplemented"));

  test.each<[string, Quirks]>([
    ["is Amazon's", {}],
    ["ignores start-after", { ignores: ["start-after"], hasEmptyPages: true }],
    ["refuses start-after", { intercept: refusesJumps }],
    ["lists in no order", { isUnordered: true }],
  ])("gives the same files if the server %s", async (_, quirks) => {
    const days = upTo(40).map((n) => `in/d${n}`);
    const wanted = [
      ...days.map((day) => `${day}/a`),
      "in/d1-b/a",
      "in/d1.c",
      "in/done/a",
      "in/é/a",
      "in/😀/a",
      "in/～/a",
    ];
    const hidden = [...bulk("_old", 90), ...bulk("d7/_old", 90), "in/d3/.a"];
    const marks = ["in/done/_SUCCESS", "in/done/_UNFINISHED", "in/half/A/a", "in/half/_UNFINISHED", "in/half/a"];
    mock.reset([...wanted, ...hidden, ...marks], { ...quirks, pageSize: 25 });
    expect(keysOf(await look())).toEqual(sorted(wanted));
    expect(await listed("s3://b/in/*,s3://b/in/**/_old/*/8?")).toEqual(
      sorted(
        wanted,
        hidden.filter((key) => /\/8\d$/.test(key)),
      ),
    );
  });
});

test("a watch validates its records, and names a bad one by its object and line", async () => {
  mock.reset(["in/good", "in/other"]);
  const validate = `{ "~standard": { version: 1, vendor: "test",
    validate: (line) => (line.includes("good") ? { value: line.toUpperCase() } : { issues: [{ message: "no" }] }) } }`;
  expect(await resultOf(`return watch("s3://b/in", { validate: ${validate} });`)).toEqual(["IN/GOOD"]);
  expect(await resultOf(`return failureOf(sc.textFile("s3://b/in", { validate: ${validate} }).count());`)).toContain(
    "Bad record at s3://b/in/other:1: it fails validation (no)",
  );
});

test("SQL knows the URL and the folders of a remote file", async () => {
  mock.reset(["in/p=a07/a.txt"]);
  const rows = await resultOf(`
    const items = "SELECT p, input_file_name() AS f FROM";
    await sc.read.text("s3://b/in").write.partitionBy("p").parquet("s3://b/out");
    const rows = await sc.sql(\`\${items} text."s3://b/in" UNION ALL \${items} 's3://b/out'\`).collect();
    const ssc = new StreamingContext(sc, { batchInterval: "100ms" });
    const queried = ssc.textFileStream("s3://b/in", { recursive: true }).sql(items + " batch");
    queried.foreachRDD(async (rdd) => rows.push(...(await rdd.collect())));
    await ssc.runOnce();
    return rows;`);
  const text = { p: "a07", f: "s3://b/in/p=a07/a.txt" };
  expect(rows).toEqual([text, { p: "a07", f: expect.stringMatching(/^s3:..b.out.p=a07.part-/) }, text]);
});

test("a job and a stream give an object's records the same origin", async () => {
  mock.reset(["in/acme/1.json"]);
  const origins = await resultOf(`
    const options = { withOrigin: true };
    const records = await sc.jsonFile("s3://b/in/*/*.json", options).collect();
    const ssc = new StreamingContext(sc, { batchInterval: "100ms" });
    const stream = ssc.jsonFileStream("s3://b/in", { ...options, recursive: true });
    stream.foreachRDD(async (rdd) => records.push(...(await rdd.collect())));
    await ssc.runOnce();
    return records.map(({ origin }) => origin);`);
  const modified = new Date(MODIFIED).getTime();
  const origin = { path: "s3://b/in/acme/1.json", name: "acme/1.json", offset: 0, modified };
  expect(origins).toEqual([origin, origin]);
});
