import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { RedriveQueue } from "../../src/streaming/redrive/queue.js";
import { redrive } from "../../src/streaming/redrive/redrive.js";
import { gather, recordsOf, virtualStream } from "../streaming/support.js";
import { projectRoot, tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";

const STORED = join(projectRoot, "test/redrive/stored");

/** The release's letters have no ids: one of a CSV row, and two identical ones of a tryMap. */
function released() {
  const root = tempDir();
  cpSync(join(STORED, "release"), root, { recursive: true });
  const [checkpoint, dead] = [join(root, "state"), join(root, "state-dead-letters")];
  const file = join(dead, readdirSync(dead)[0], "part-00000");
  writeFileSync(file, readFileSync(file, "utf8").replaceAll("/srv/site", root));
  async function run() {
    const { ssc } = virtualStream({ checkpoint });
    const rows = gather(ssc.csvFileStream(join(root, "csv"), { glob: "*.new", schema: { n: "integer" } }));
    const lines = gather(ssc.textFileStream(join(root, "lines")).tryMap((line) => `${line}!`));
    await ssc.runOnce();
    return [rows, lines].map(recordsOf);
  }
  const mend = (to) => writeFileSync(to, readFileSync(file, "utf8").replace("bob;two", "bob;2"));
  return { root, checkpoint, dead, file, run, mend };
}

test("the letters of the release go in once, in place or as a copy", async () => {
  const { root, checkpoint, file, run, mend } = released();
  const copy = join(root, "copy.json");
  mend(copy);
  const report = await redrive(checkpoint, [copy]);
  expect([report.queued.length, report.refused.length]).toEqual([1, 2]);
  expect(await run()).toEqual([[{ name: "bob", n: 2 }], []]);
  mend(file);
  expect(await redrive(checkpoint, [])).toMatchObject({ taken: 1, refused: [] });
  expect(await run()).toEqual([[], ["x!", "x!"]]);
  expect(await redrive(checkpoint, [])).toMatchObject({ queued: [], taken: 3 });
});

sweep("a CSV letter of the release whose file is gone asks for its header", async () => {
  const { root, checkpoint, dead, file, run, mend } = released();
  rmSync(join(root, "csv/a.csv"));
  mend(file);
  await redrive(checkpoint, []);
  expect((await run())[0]).toEqual([]);
  const again = join(dead, readdirSync(dead).sort().at(-1), "part-00000");
  const letter = JSON.parse(readFileSync(again, "utf8"));
  expect(letter).toMatchObject({ line: 3, reason: expect.stringContaining('"header"') });
  writeFileSync(again, JSON.stringify({ ...letter, header: "name;n" }));
  await redrive(checkpoint, []);
  expect((await run())[0]).toEqual([{ name: "bob", n: 2 }]);
});

test("a queue of version 1 opens", async () => {
  const queue = new RedriveQueue(join(STORED, "queue-1"));
  expect([...(await queue.ledger()).requests.values()]).toEqual([0, 2]);
  expect(await queue.request(2)).toMatchObject({ letters: [{ entry: "source", header: "a,b", text: "3" }] });
});
