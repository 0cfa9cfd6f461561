import { findBadRecords, saveDirectory, type SaveSettings } from "../backends/save-directory.js";
import type { OutputFormat } from "../formats/index.js";
import type { Origin } from "../plan/origin.js";
import { currentAttempt } from "../streaming/attempts.js";
import { planOfDataset, type Dataset } from "./dataset.js";

/** Writes a batch as one directory of part files, in one file format. */
export interface DirectoryWriter {
  /** Commits the whole directory or nothing, and resolves to whether it made one. */
  save(data: Dataset<unknown>, path: string, options: { readonly skipEmpty: boolean }): Promise<boolean>;
  /** For a directory that an earlier attempt committed: sends the records that `save` left out to the dead letters. */
  findBadRecords(data: Dataset<unknown>, path: string): Promise<void>;
  /** The number of records that `save` writes, if no task counts them. */
  countRecords?(data: Dataset<unknown>): number;
}

/** Has the workers write a part file for each partition. */
export function formatWriter(origin: Origin, format: OutputFormat): DirectoryWriter {
  const settingsFor = (path: string): SaveSettings => ({ origin, path, format, deadLetters: currentAttempt() });
  return {
    save(data, path, { skipEmpty }) {
      const { driver, node } = planOfDataset(origin.name, data);
      return saveDirectory(driver, node, { ...settingsFor(path), skipEmpty });
    },
    findBadRecords(data, path) {
      const { driver, node } = planOfDataset(origin.name, data);
      return findBadRecords(driver, node, settingsFor(path));
    },
  };
}
