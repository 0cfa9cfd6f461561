import { appendFileSync, mkdirSync, readdirSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { gunzipSync } from "node:zlib";
import { type DirectoryOptions, directorySource } from "../../sources/directory/create-source.js";
import type { FileFailure, FileRange } from "../../src/storage/file-range.js";
import { openLocal } from "../../src/storage/local-read.js";
import type { SourceContext } from "../../src/streaming/source.js";
import { tempDir } from "../support/files.js";
import { Driver, ReadFailure } from "./driver.js";
import { type Cut, FRAMINGS } from "./framings.js";

function textOf(range: FileRange): string | FileFailure {
  const { path, start, end } = range;
  let content: Buffer;
  try {
    const file = openLocal(range);
    try {
      content = file.read(0, end);
    } finally {
      file.close();
    }
  } catch {
    return { path, kind: "changed", reason: "changed" };
  }
  const bytes = content.subarray(start, end);
  const head = content.toString("hex", 0, 2);
  try {
    if (head === "1f8b") return gunzipSync(bytes).toString();
  } catch (error) {
    return { path, kind: "unreadable", reason: (error as Error).message };
  }
  return new TextDecoder({ fffe: "utf-16le", feff: "utf-16be" }[head] ?? "utf-8").decode(bytes);
}

export const linesOf = (text: string) => (text === "" ? [] : text.replace(/(\r\n?|\n)$/, "").split(/\r\n?|\n/));

/** The text of each range. It fails as the real reader does. */
export function readTexts(ranges: readonly FileRange[]) {
  const results = ranges.map(textOf);
  const failures = results.filter((result) => typeof result !== "string");
  if (failures.length > 0) throw new ReadFailure(failures);
  return results as string[];
}

export const readLines = (ranges: readonly FileRange[]) => readTexts(ranges).flatMap(linesOf);

export interface DirectoryDriverSettings {
  checkpoint?: boolean;
  /** With any cut but `lines`, a batch gives the text of each range in place of its lines. */
  cut?: Cut;
  context?: Partial<SourceContext>;
}

/** A landing directory and a source over it, which is not started yet. */
export class DirectoryDriver extends Driver<readonly FileRange[]> {
  readonly outside: string;
  readonly root: string;

  constructor(
    options: DirectoryOptions | ((outside: string) => DirectoryOptions) = {},
    { cut = "lines", ...settings }: DirectoryDriverSettings = {},
  ) {
    const outside = tempDir();
    const root = join(outside, "landing");
    const chosen = typeof options === "function" ? options(outside) : options;
    const create = () =>
      directorySource("textFileStream", root, chosen, { framing: FRAMINGS[cut], read: (ranges) => ranges });
    super({ create, records: cut === "lines" ? readLines : readTexts, ...settings });
    this.outside = outside;
    this.root = root;
  }

  path(name: string) {
    return join(this.root, name);
  }

  write(name: string, content: string | Uint8Array) {
    mkdirSync(dirname(this.path(name)), { recursive: true });
    writeFileSync(this.path(name), content);
  }

  append(name: string, content: string | Uint8Array) {
    appendFileSync(this.path(name), content);
  }

  rename(from: string, to: string) {
    renameSync(this.path(from), this.path(to));
  }

  /** Writes it elsewhere and moves it in. */
  deliver(name: string, content: string | Uint8Array) {
    this.write("../incoming", content);
    this.rename("../incoming", name);
  }

  names(folder = "") {
    return readdirSync(this.path(folder)).sort();
  }

  /** The records of enough batches for anything that is finished to be read. */
  async soon() {
    return (await this.batches(3)).flat();
  }
}
