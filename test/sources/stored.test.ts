// Each folder of `stored` has what one format version kept of a followed CSV log, and is never rewritten. The log was
// rotated by copy and truncation, a row was read after that, and the range of the next row was not committed.
import { cpSync, existsSync, readFileSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "@jest/globals";
import { projectRoot } from "../support/files.js";
import { DirectoryDriver } from "./directory-driver.js";

async function resumed(version) {
  const landing = new DirectoryDriver({ follow: true }, { checkpoint: true, cut: "csv" });
  const folder = join(projectRoot, "test/sources/stored", version);
  cpSync(join(folder, "landing"), landing.root, { recursive: true });
  return Object.assign(landing, JSON.parse(readFileSync(join(folder, "ranges.json"), "utf8"))).start();
}

test.each(["1", "2"])("the ranges of format %s resume whole", async (version) => {
  const landing = await resumed(version);
  expect(await landing.batch()).toEqual(["3,c\n"]);
  landing.append("app.log", "4,d\n");
  landing.rename("app.log.1.gz", "app.log.2.gz");
  landing.write("app.log.1.gz", gzipSync(readFileSync(landing.path("app.log"))));
  landing.write("app.log", "id,note\n5,e\n");
  // Format 1 had read this file, whose name is now taken for temporary.
  if (existsSync(landing.path("upload.filepart"))) landing.rename("upload.filepart", "upload.csv");
  expect((await landing.batches(15)).flat().sort()).toEqual(["4,d\n", "id,note\n5,e\n"]);
  expect(landing.events.filter(({ message }) => !message?.includes("has no header"))).toEqual([]);
});

test("format 2 knows a log's hole and header, and a log that is gone", async () => {
  const landing = await resumed("2");
  expect(landing.source.read(landing.pending)).toMatchObject([{ holeBytes: 12, prefix: "id,note\n" }]);
  await landing.batch();
  landing.write("gone.log.1", "id,note\n0,z\n9,y\n");
  utimesSync(landing.path("gone.log.1"), 2e9, 2e9);
  expect((await landing.batches(15)).flat()).toEqual(["9,y\n"]);
});
