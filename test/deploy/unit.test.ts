import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { expect, test } from "@jest/globals";
import { directoryWith, start } from "../cli/millrace.js";
import { projectRoot } from "../support/files.js";

const JOB = `import { Context, StreamingContext } from "millrace";
  const ssc = new StreamingContext(new Context({ master: "local" }), { batchInterval: "1000h", checkpoint: "state" });
  ssc.textFileStream("landing").saveAsTextFiles("out/lines");
  await ssc.start();
  console.log("started");`;

test("the unit's command runs a stream that logs JSON, is ready, and finishes its input on SIGTERM", async () => {
  const unit = readFileSync(join(projectRoot, "deploy/millrace.service"), "utf8");
  const args = /^ExecStart=.*\/\.bin\/millrace (.*)$/m.exec(unit)[1].replace("4040", "0").replace("/opt/millrace/", "");
  const service = start(args.split(" "), { cwd: directoryWith({ "job.ts": JOB, "landing/a": "1\n2\n" }) });

  const entries = [];
  const log = createInterface(service.child.stderr).on("line", (line) => entries.push(JSON.parse(line)));
  const entryOf = (wanted) => entries.find(({ kind }) => kind === wanted);
  await service.printed(/started/);
  while (!entryOf("consoleStarted")) await once(log, "line");
  expect((await fetch(`${entryOf("consoleStarted").url}/readyz`)).status).toBe(200);

  service.child.kill("SIGTERM");
  expect((await service.ended).code).toBe(0);
  expect(entryOf("batchCompleted")).toMatchObject({ level: "info", numRecords: 2 });
  expect(entries.at(-1)).toMatchObject({ kind: "streamingStopped" });
});
