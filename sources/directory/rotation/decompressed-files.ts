import { Scratch } from "../../../src/connectors/index.js";
import type { TrackedFile } from "../tracked-file.js";

/** The temporary files from which compressed generations are read. After a restart they are decompressed again. */
export class DecompressedFiles {
  private readonly paths = new Map<TrackedFile, string>();
  private scratch: Scratch | undefined;
  private count = 0;

  newPath(): string {
    return `${(this.scratch ??= new Scratch()).prefixFor("log")}${this.count++}`;
  }

  has(file: TrackedFile): boolean {
    return file.via !== undefined && this.paths.get(file) === file.via;
  }

  /** Keeps the file at `path` for as long as `file` is read from it. */
  keep(file: TrackedFile, path: string): void {
    this.remove(this.paths.get(file));
    this.paths.set(file, path);
  }

  remove(path: string | undefined): void {
    if (path !== undefined) this.scratch?.removeFile(path);
  }

  cleanUp(): void {
    for (const [file, path] of this.paths) {
      if (this.has(file)) continue;
      this.remove(path);
      this.paths.delete(file);
    }
  }

  close(): void {
    this.scratch?.remove();
  }
}
