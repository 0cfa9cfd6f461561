import fs from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect } from "@jest/globals";
import { DirectoryDriver } from "./directory-driver.js";

/** A followed directory, with a writer and the steps of rotation. Each write is a second later than the last. */
export class Logs extends DirectoryDriver {
  readonly written: string[] = [];
  readonly seen: string[] = [];
  private seconds = Math.floor(Date.now() / 1000) + 3600;
  private stamps = 0;
  /** Where a writer that does not append would write next. */
  private position = 0;

  constructor(
    options: ConstructorParameters<typeof DirectoryDriver>[0] = {},
    readonly style = { width: 0, banner: "", appends: true },
  ) {
    super((outside) => ({ follow: true, ...(typeof options === "function" ? options(outside) : options) }), {
      checkpoint: true,
    });
  }

  touch(name: string) {
    fs.utimesSync(this.path(name), ++this.seconds, this.seconds + 0.5);
  }

  lines(count: number) {
    const lines = Array.from({ length: count }, (_, at) => `line ${this.written.length + at}`.padEnd(this.style.width));
    this.written.push(...lines);
    return lines.map((line) => `${line}\n`).join("");
  }

  log(count = 2, name = "app.log") {
    fs.mkdirSync(dirname(this.path(name)), { recursive: true });
    const file = fs.openSync(this.path(name), fs.constants.O_WRONLY | fs.constants.O_CREAT);
    const { size } = fs.fstatSync(file);
    const banner = size === 0 && this.style.banner ? `${this.written[this.written.push(this.style.banner) - 1]}\n` : "";
    const start = this.style.appends ? size : this.position;
    this.position = start + fs.writeSync(file, banner + this.lines(count), start);
    fs.closeSync(file);
    this.touch(name);
  }

  compress(name: string, keepsTime = true) {
    const { atime, mtimeMs } = fs.statSync(this.path(name));
    this.write(`${name}.gz`, gzipSync(fs.readFileSync(this.path(name))));
    if (keepsTime) fs.utimesSync(this.path(`${name}.gz`), atime, mtimeMs / 1000);
    else this.touch(`${name}.gz`);
    fs.rmSync(this.path(name));
  }

  rotate({ copy = false, compress = "no", folder = ".", naming = "number", log = "app.log" } = {}) {
    fs.mkdirSync(this.path(folder), { recursive: true });
    const base = log.split("/").at(-1);
    const named = (number: number) =>
      join(
        folder,
        { number: `${base}.${number}`, date: `${base}-${20310500 + number}`, any: `x${number}.txt` }[naming]!,
      );
    const exists = (name: string) => fs.existsSync(this.path(name));
    const previous = named(naming === "number" ? 1 : this.stamps);
    if (compress === "later" && exists(previous)) this.compress(previous);
    for (let number = 40; naming === "number" && number > 0; number--) {
      for (const end of ["", ".gz"])
        if (exists(named(number) + end)) this.rename(named(number) + end, named(number + 1) + end);
    }
    const rotated = named(naming === "number" ? 1 : ++this.stamps);
    if (copy) {
      fs.copyFileSync(this.path(log), this.path(rotated));
      this.touch(rotated);
    } else {
      this.rename(log, rotated);
      this.position = 0;
    }
    this.write(log, "");
    this.touch(log);
    if (compress === "now" || compress === "library") this.compress(rotated, compress === "now");
  }

  async run(batches = 1) {
    this.seen.push(...(await this.batches(batches)).flat());
  }

  /** Has read a few lines. */
  async underWay(name = "app.log") {
    this.log(3, name);
    await this.start();
    await this.run(2);
    return this;
  }

  async expectEachOnce() {
    await this.run(25);
    await this.restart();
    await this.run(25);
    expect(this.seen.toSorted()).toEqual(this.written.toSorted());
  }

  said() {
    const texts = this.events.map((event) =>
      "message" in event ? event.message : "reason" in event ? event.reason : "",
    );
    return texts;
  }
}
