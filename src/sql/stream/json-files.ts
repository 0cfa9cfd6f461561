// Warns of the files of a JSON stream whose values would be missing from the columns that its query reads.
import {
  type FileKeys,
  filesWithout,
  paddedKeysOf,
  paddingWarnings,
  strayFiles,
  strayWarnings,
} from "../json-inference/file-keys.js";

const MAX_REMEMBERED_FILES = 10_000;

/** A file that grows is in many batches. It is judged by the first, so that it is named at most once. */
export class JsonFileJudge {
  private readonly judged = new Set<string>();
  private readonly padded = new Set<string>();

  /**
   * `columns` are those that the query reads, and `mentioned` is every name that it may mean as one. With no columns, the
   * files are compared with each other.
   */
  warningsOf(files: readonly FileKeys[], columns: readonly string[], mentioned: readonly string[]): string[] {
    const odd = columns.length > 0 ? filesWithout(files, columns) : strayFiles(files);
    const strays = odd.filter(({ path }) => !this.judged.has(path));
    const padded = paddedKeysOf(files, mentioned).filter(({ path }) => !this.padded.has(path));
    for (const { path } of files) remember(this.judged, path);
    for (const { path } of padded) remember(this.padded, path);
    return [...strayWarnings(strays, columns.length > 0 ? columns : undefined), ...paddingWarnings(padded)];
  }
}

/** Forgets the path that was seen longest ago, if there are too many. */
function remember(paths: Set<string>, path: string): void {
  paths.delete(path);
  paths.add(path);
  if (paths.size > MAX_REMEMBERED_FILES) paths.delete(paths.values().next().value!);
}
