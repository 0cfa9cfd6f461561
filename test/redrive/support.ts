import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { redrive } from "../../src/streaming/redrive/redrive.js";
import { gather, recordsOf, streamIn } from "../streaming/support.js";
import { tempDir } from "../support/files.js";

/** A stream's folders, for any number of runs. */
export function site() {
  const root = tempDir();
  const [checkpoint, dead, landing] = ["state", "dead", "landing"].map((name) => join(root, name));
  mkdirSync(landing);
  const files = () =>
    readdirSync(dead)
      .filter((name) => !name.startsWith("."))
      .sort((a, b) => parseInt(a) - parseInt(b))
      .map((name) => join(dead, name, "part-00000"));
  const lettersIn = (file) =>
    readFileSync(file, "utf8")
      .trimEnd()
      .split("\n")
      .map((line) => JSON.parse(line));
  const open = (options = {}) => streamIn(root, { checkpoint, ...options });
  return {
    root,
    checkpoint,
    dead,
    landing,
    open,
    files,
    deliver: (name, content) => writeFileSync(join(landing, name), content),
    /** Runs a job once, and returns the records of each stream that it returns. */
    async run(job, options = {}) {
      const { ssc, completed, events } = open(options);
      const outputs = [job(ssc, landing) ?? []].flat().map(gather);
      await ssc.runOnce();
      return { records: outputs.map(recordsOf), batches: completed(), events };
    },
    /** The letters of the latest batch that had any. */
    latest: () => lettersIn(files().at(-1)),
    /** Edits those in place. */
    edit(change) {
      const file = files().at(-1);
      const edited = lettersIn(file).map((letter) => `${JSON.stringify({ ...letter, ...change(letter) })}\n`);
      writeFileSync(file, edited.join(""));
    },
    redrive: (paths = [], options = {}) => redrive(checkpoint, paths, options),
  };
}

export const whys = ({ refused }) => refused.map(({ why }) => why);
