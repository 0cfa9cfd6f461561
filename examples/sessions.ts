import { Option } from "commander";
import { StreamingContext } from "millrace";
import { parseHit, sampleLogDirectory } from "./support/access-log.js";
import { type CommonOptions, runExample, type Usage } from "./support/command.js";

const usage: Usage = {
  name: "sessions",
  input: "a directory of access logs in the Common Log Format (default: a made-up log)",
  output: "sessions go to PATH-<time in ms>.out, and bad lines to PATH-dead-letters (default: output/sessions)",
  options: [new Option("--gap <TIME>", "a session ends when its visitor is silent for this long").default("30m")],
};

runExample<CommonOptions & { gap: string }>(usage, async (sc, options) => {
  const { inpath = sampleLogDirectory(), outpath = "output/sessions", gap, quiet } = options;
  const ssc = new StreamingContext(sc, { deadLetters: `${outpath}-dead-letters` });

  const visits = ssc
    .textFileStream(inpath)
    .tryMap(parseHit)
    .keyBy((hit) => hit.visitor)
    .eventTimeWindows({ time: (hit) => hit.time, gap, delay: "1m" })
    .group();

  const sessions = visits.map(([visitor, { start, value: hits }]) => {
    const pages = hits.sort((a, b) => a.time - b.time).map((hit) => hit.path);
    return { visitor, start: new Date(start), seconds: (hits[hits.length - 1].time - start) / 1000, pages };
  });

  if (!quiet) sessions.print();
  sessions.saveAsJsonFiles(outpath, "out", { skipEmpty: true });
  visits.lateRecords().values().saveAsJsonFiles(`${outpath}-late`, "out", { skipEmpty: true });

  // With no checkpoint, the end of the input also ends the sessions that are still open.
  await ssc.runOnce();
});
