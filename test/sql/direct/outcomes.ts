// Everything that a user can see of a read or a stream, to compare the direct way with the plain one.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { canonicalOf } from "../../../src/formats/kept-record.js";
import { afterAll, afterEach, beforeEach } from "@jest/globals";
import { sqlStream } from "../../../src/api/stream/sql.js";
import { inputOf } from "../../../src/cli/stream/input.js";
import { addOutput } from "../../../src/cli/stream/output.js";
import { Context, StreamingContext } from "../../../src/index.js";
import { parseSchema } from "../../../src/sql/ddl.js";
import { FileWatch } from "../../../src/sql/direct/file-watch.js";
import { tempDir } from "../../support/files.js";
import { filesIn } from "../file-support.js";

const SETTINGS = { master: "local[2]", ui: false, logLevel: "error" };
export const [fast, plain] = [true, false].map((optimize) => new Context({ ...SETTINGS, optimize }));
afterAll(() => Promise.all([fast.stop(), plain.stop()]));

/** The files that DuckDB has been given in this test, by name. `onAdd` runs as each is given. */
export const direct = { inPlace: new Set<string>(), copied: new Set<string>(), onAdd: undefined };
const { add } = FileWatch.prototype;
beforeEach(() => {
  Object.assign(direct, { inPlace: new Set(), copied: new Set(), onAdd: undefined });
  FileWatch.prototype.add = function (file) {
    direct[file.stamp ? "inPlace" : "copied"].add(file.path);
    direct.onAdd?.(file);
    add.call(this, file);
  };
});
afterEach(() => void (FileWatch.prototype.add = add));

export const directNames = () => [...direct.inPlace, ...direct.copied].map((path) => basename(path)).sort();

const withoutCallSites = (text: string) => text.replace(/ at \S+:\d+(:\d+)?/g, "");

async function observed(sc, action: () => Promise<object>) {
  const warnings = new Set<string>();
  let skipped = 0;
  const listening = sc.events$.subscribe((event) => {
    if (event.kind === "warning") warnings.add(event.message);
    if (event.kind === "recordsSkipped") skipped += event.count;
  });
  try {
    return { ...(await action()), skipped, warnings: [...warnings].sort() };
  } catch (error) {
    // With several bad files, the task that fails first decides which is named.
    return {
      error: withoutCallSites(error.message)
        .replace(/partition \d+/, "")
        .replace(/(Bad record|Cannot read).*/s, "a bad file"),
    };
  } finally {
    listening.unsubscribe();
  }
}

/** As text, since a Date drops microseconds. */
async function contentOf(frame, sc) {
  frame.createOrReplaceTempView("seen");
  const rows = await sc.sql("SELECT CAST(seen AS VARCHAR) AS text FROM seen").collect();
  return { schema: await frame.schema(), rows: rows.map(({ text }) => text) };
}

export const readOutcome = (sc, frameOf) => observed(sc, () => contentOf(frameOf(sc), sc));

const ORIGIN = { name: "stream", callSite: "the command line" };

/** The stream that `millrace stream` makes of these flags. */
export const command = (flags) => (ssc, dir: string, out: string) => {
  const schema = flags.schema && parseSchema(flags.schema);
  const { records, ...input } = inputOf(ssc, ORIGIN, { header: true, settle: 0, ...flags, dir }, schema);
  addOutput(
    ORIGIN,
    sqlStream(ORIGIN, records, flags.query ?? "SELECT * FROM batch", { schema, name: "columns" }, input),
    { out },
  );
};

/** Files that have long been finished, in the order of their names. */
export function land(directory: string, files: Record<string, string | Buffer>, prefix = "") {
  mkdirSync(directory, { recursive: true });
  for (const [name, content] of Object.entries(files)) {
    writeFileSync(join(directory, prefix + name), content);
    utimesSync(join(directory, prefix + name), 1e9, 1e9);
  }
}

/** Runs a checkpointed stream once for each delivery of files. `root` is emptied first. */
export function streamOutcome(sc, define, deliveries: Record<string, string | Buffer>[], root = tempDir()) {
  const [landing, out, letters] = ["landing", "out", "letters"].map((name) => join(root, name));
  rmSync(root, { recursive: true });
  return observed(sc, async () => {
    const batches: object[] = [];
    const told: string[] = [];
    for (const [at, files] of deliveries.entries()) {
      land(landing, files, deliveries.length > 1 ? `${at}-` : "");
      const settings = { batchInterval: 1, checkpoint: join(root, "state"), deadLetters: letters, retryFor: 0 };
      const ssc = new StreamingContext(sc, settings);
      define(ssc, landing, join(out, "rows"));
      ssc.events$.subscribe(({ kind, message, numRecords, numBadRecords, numRecordsWritten }) => {
        if (kind === "warning") told.push(withoutCallSites(message));
        if (kind === "batchCompleted") batches.push({ numRecords, numBadRecords, numRecordsWritten });
      });
      await ssc.runOnce();
    }
    const outputs: object[] = [];
    for (const name of existsSync(out) ? readdirSync(out).sort() : []) {
      const hasParts = filesIn(join(out, name)).some((file) => file.endsWith(".parquet"));
      outputs.push(hasParts ? await contentOf(plain.read.parquet(join(out, name)), plain) : {});
    }
    // An id begins with the time of its batch, which differs between runs.
    const texts = (existsSync(letters) ? filesIn(letters) : []).map((name) =>
      readFileSync(join(letters, name), "utf8")
        .replace(/"id":"\d+-\w+-/g, '"id":"')
        .replace(/"idSum":\d+/g, '"idSum":0')
        .replace(/"record":("v8:[^"]*")/g, (_, kept) => `"record":${JSON.stringify(canonicalOf(JSON.parse(kept)))}`),
    );
    return { batches, outputs, told: told.sort(), deadLetters: texts.join("").split("\n").filter(Boolean).sort() };
  });
}
