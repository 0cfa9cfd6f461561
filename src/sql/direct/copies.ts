// The copy of a split's records that DuckDB reads when it cannot be given the file itself.
import { closeSync, openSync, rmSync, writeFileSync } from "node:fs";
import { MIB } from "../../support/units.js";

/** One thread of DuckDB reads a whole file of CSV from one buffer, so a long copy is cut into several. */
const MAX_FILE_BYTES = 8 * MIB;

export interface CopiedFile {
  readonly path: string;
  bytes: number;
}

export class Copies {
  readonly files: CopiedFile[] = [];
  private descriptor: number | undefined;

  constructor(private readonly pathPrefix: string) {}

  /** `records` are whole. */
  write(records: Buffer): void {
    if (records.length === 0) return;
    if (this.descriptor === undefined) {
      this.files.push({ path: `${this.pathPrefix}-${this.files.length}.part`, bytes: 0 });
      this.descriptor = openSync(this.files.at(-1)!.path, "w");
    }
    writeFileSync(this.descriptor, records);
    if ((this.files.at(-1)!.bytes += records.length) >= MAX_FILE_BYTES) this.close();
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  remove(): void {
    this.close();
    for (const { path } of this.files) rmSync(path, { force: true });
  }
}
