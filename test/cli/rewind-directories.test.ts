import fs from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "@jest/globals";
import { type DStream, StreamingContext } from "millrace";
import { outputsIn, sc } from "../streaming/support.js";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { millrace } from "./millrace.js";

/** A folder with a job's input, checkpoint and output. Each run gives every output line the number of the run. */
class Job {
  home = tempDir();
  runs = 0;
  warnings: string[] = [];

  constructor(private readonly streamOf: (ssc: StreamingContext, job: Job) => DStream<unknown>) {}

  path(name: string) {
    return join(this.home, name);
  }

  deliver(name: string, content: string | Buffer) {
    fs.mkdirSync(dirname(this.path(name)), { recursive: true });
    fs.writeFileSync(this.path("incoming"), content);
    fs.renameSync(this.path("incoming"), this.path(name));
  }

  async run() {
    const settings = { checkpoint: this.path("state"), deadLetters: this.path("dead"), keepHistory: "1h" };
    const ssc = new StreamingContext(sc, { batchInterval: "10ms", ...settings });
    ssc.events$.subscribe((event) => event.kind === "warning" && this.warnings.push(event.message));
    const run = ++this.runs;
    this.streamOf(ssc, this)
      .map((record) => `${run} ${JSON.stringify(record)}`)
      .saveAsTextFiles(this.path("out/n"), { skipEmpty: true });
    await ssc.runOnce();
  }

  outputs(run = "\\d+") {
    const withoutRun = (line: string) => line.replace(new RegExp(`^${run} `), "");
    return Object.entries(outputsIn(this.path("out"))).map(([name, lines]) => [name, lines.map(withoutRun)]);
  }

  letters() {
    const lines = Object.values(outputsIn(this.path("dead"))).flat();
    return lines.map((line) => JSON.parse(line, (key, value) => (key === "rewindId" ? undefined : value)));
  }

  rewind(...flags: string[]) {
    return millrace(["rewind", "--checkpoint", this.path("state"), "--to", this.outputs()[0][0].slice(2), ...flags]);
  }

  async expectSameAfterRewind(...flags: string[]) {
    const [outputs, letters] = [this.outputs(), this.letters()];
    expect(await this.rewind(...flags)).toMatchObject({ code: 0, stderr: "" });
    await this.run();
    expect(this.outputs(`${this.runs}`)).toEqual(outputs);
    expect(this.letters()).toEqual(letters);
  }
}

test("keepHistory with an afterRead that deletes gets one warning", async () => {
  const job = new Job((ssc, job) => ssc.textFileStream(job.path("in"), { afterRead: "delete" }));
  job.deliver("in/a.txt", "1\n");
  await job.run();
  expect(job.warnings).toEqual([expect.stringContaining("so a rewind will not find them")]);
});

sweep("archived files have the origins, dead letters and receipts that they had", async () => {
  const job = new Job((ssc, job) =>
    ssc.csvFileStream(job.path("in"), { withOrigin: true, recursive: true, afterRead: { archive: job.path("done") } }),
  );
  for (const day of [1, 2, 3]) {
    job.deliver("in/eu/a.csv", `id,day\n1,${day}\n2,${day},surplus\n`);
    job.deliver("in/b.csv.gz", gzipSync(`id,day\n3,${day}\n`));
    await job.run();
  }
  expect(fs.readdirSync(job.path("done/eu"))).toHaveLength(3);
  expect(job.letters()).toMatchObject([1, 2, 3].map(() => ({ file: job.path("in/eu/a.csv"), line: 3 })));
  const receipts = async () =>
    JSON.parse((await millrace(["inspect", "files", "--checkpoint", job.path("state"), "--json"])).stdout);
  const before = await receipts();
  expect(before).toContainEqual(expect.objectContaining({ name: "eu/a.csv", badRecords: 1 }));
  await job.expectSameAfterRewind();
  expect(await receipts()).toEqual(before);
});

sweep("a file that is archived between being found and being read is found once more", async () => {
  const job = new Job((ssc, job) => {
    const lines = ssc.textFileStream(job.path("in"), { afterRead: { archive: job.path("done") }, settle: 0 });
    lines.foreachRDD(() => {
      if (job.runs === 2 && fs.existsSync(job.path("done/a.txt"))) {
        fs.renameSync(job.path("done/a.txt"), job.path("done/a-1.txt"));
      }
    });
    return lines;
  });
  job.deliver("in/a.txt", "1\n");
  await job.run();
  await job.expectSameAfterRewind("--waive", "foreachRDD");
  expect(fs.readdirSync(job.path("done"))).toEqual(["a-1.txt"]);
});

sweep("a Maildir's messages are the same after a client has moved them", async () => {
  const job = new Job((ssc, job) => ssc.mailStream(job.path("in")));
  for (const id of [1, 2]) {
    job.deliver(`in/ann/new/170000000${id}.M1P1.host`, `From: bob@example.com\nSubject: number ${id}\n\nHello\n`);
    await job.run();
  }
  fs.mkdirSync(job.path("in/ann/.Trash/cur"), { recursive: true });
  fs.renameSync(job.path("in/ann/new/1700000001.M1P1.host"), job.path("in/ann/.Trash/cur/1700000009.M2P2.host:2,S"));
  expect(job.outputs()).toHaveLength(2);
  await job.expectSameAfterRewind();
});

sweep("a rewind names a file that is gone, and reads it once when it is back and all has been moved", async () => {
  const job = new Job((ssc, job) => ssc.textFileStream(job.path("in")));
  for (const name of ["a", "b"]) {
    job.deliver(`in/${name}.txt`, `${name}\n`);
    await job.run();
  }
  fs.rmSync(job.path("in/a.txt"));
  await job.run();
  const journal = fs.readFileSync(job.path("state/journal"));
  expect(await job.rewind()).toMatchObject({ code: 1, stderr: expect.stringContaining(job.path("in/a.txt")) });
  expect(fs.readFileSync(job.path("state/journal"))).toEqual(journal);

  job.deliver("in/a.txt", "a\n");
  await job.expectSameAfterRewind();

  const moved = join(tempDir(), "moved");
  fs.cpSync(job.home, moved, { recursive: true });
  fs.rmSync(job.path("in"), { recursive: true });
  job.home = moved;
  await job.expectSameAfterRewind();
});
