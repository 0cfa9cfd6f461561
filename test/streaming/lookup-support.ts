import { execFileSync } from "node:child_process";
import { mkdirSync, renameSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterEach } from "@jest/globals";
import { testStream } from "millrace/testing";
import { sc } from "./support.js";

/** A table in which the key `a` has this name. */
export const table = (name: string) => `id,name\na,${name}\nb,other\n`;
export const pairsIn = (path: string, context = sc) => context.csvFile(path).map((row) => [row.id, row.name]);
export const keyed = (stream) => stream.map(({ id }) => [id, 1]);
export const QUERY = "SELECT name FROM batch JOIN names USING (id)";

function beside(path: string, content: string | Buffer) {
  const source = join(dirname(path), ".incoming");
  writeFileSync(source, content);
  return source;
}

export const moveIn = (path: string, content: string | Buffer) => renameSync(beside(path, content), path);

let revisions = 0;

/** Does what the kubelet does to a ConfigMap's volume, in which `path` is a link into `..data`. */
export function swapLink(path: string, content: string) {
  const [volume, revision] = [dirname(path), `..${revisions++}`];
  mkdirSync(join(volume, revision));
  writeFileSync(join(volume, revision, "names.csv"), content);
  symlinkSync(revision, join(volume, "..data_tmp"));
  renameSync(join(volume, "..data_tmp"), join(volume, "..data"));
}

export function mountConfigMap(path: string, content: string) {
  swapLink(path, content);
  symlinkSync("..data/names.csv", path);
}

export const copyWith =
  (program: string, ...flags: string[]) =>
  (path: string, content: string) =>
    execFileSync(program, [...flags, beside(path, content), path]);

/** Leaves the file's size, inode and mtime as `backdate` left them. */
export const backdate = (path: string) => utimesSync(path, 1e9, 1e9);

const running = [];
afterEach(() => Promise.all(running.splice(0).map((run) => run.ssc.stop())));

/** A stream whose every batch is the key `a`. */
export function probe(build, options = {}) {
  const run = testStream([], build, { context: sc, ...options });
  const [warnings, loads] = [[], []];
  run.ssc.addStreamingListener({
    onWarning: ({ message }) => warnings.push(message),
    onLookupLoaded: (load) => loads.push(load),
  });
  running.push(run);
  /** Runs this many batches, and returns what the last one emitted, as JSON. */
  async function next(count = 1) {
    for (let left = count; left > 0; left--) {
      run.send([{ id: "a" }]);
      await run.advance(options.batchInterval ?? "1s");
    }
    return JSON.stringify(run.batches.at(-1));
  }
  return { run, warnings, loads, next };
}
