import { closeSync, openSync, writeFileSync } from "node:fs";
import { join } from "node:path";

/** The files of one partition, which are written one after another. */
export class NumberedFiles {
  readonly paths: string[] = [];
  private descriptor: number | undefined;

  constructor(
    private readonly directory: string,
    private readonly prefix: string,
  ) {}

  append(file: number, bytes: Uint8Array): void {
    if (file === this.paths.length) {
      this.close();
      this.paths.push(join(this.directory, `${this.prefix}-${file}.parquet`));
      this.descriptor = openSync(this.paths[file], "w");
    }
    writeFileSync(this.descriptor!, bytes);
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }
}
