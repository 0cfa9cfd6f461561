import { closeSync, copyFileSync, openSync, readFileSync, renameSync, rmSync } from "node:fs";
import { truncateSync, writeFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";

const WRITES_PER_ROTATION = 8;
/** logrotate's ways. `hole` is copytruncate under a writer that does not append. */
const MODES = ["create", "compress", "copytruncate", "hole"];

/** One log for each way of rotating. */
export class RotatingLogs {
  rotations = 0;
  /** Rotation waits until the job has seen each log, since it need not read what was rotated away before that. */
  mayRotate = false;
  #logs;

  /** `text` makes that many new lines. */
  constructor(folder, random, text) {
    this.random = random;
    this.text = text;
    this.#logs = MODES.map((mode) => {
      const path = join(folder, `${mode}.log`);
      return { mode, path, descriptor: openSync(path, mode === "hole" ? "w" : "a") };
    });
  }

  step() {
    const log = this.#logs[this.random(this.#logs.length)];
    writeSync(log.descriptor, this.text(1 + this.random(10)));
    if (this.mayRotate && this.random(WRITES_PER_ROTATION) === 0) this.#rotate(log, `${log.path}-${++this.rotations}`);
  }

  finish() {
    for (const { descriptor } of this.#logs) closeSync(descriptor);
  }

  #rotate(log, oldPath) {
    if (log.mode === "copytruncate" || log.mode === "hole") {
      copyFileSync(log.path, oldPath);
      truncateSync(log.path);
      return;
    }
    renameSync(log.path, oldPath);
    const reopened = openSync(log.path, "a");
    writeSync(log.descriptor, this.text(1));
    closeSync(log.descriptor);
    log.descriptor = reopened;
    if (log.mode !== "compress") return;
    writeFileSync(`${oldPath}.gz`, gzipSync(readFileSync(oldPath)));
    rmSync(oldPath);
  }
}
