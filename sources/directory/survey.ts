// Finds how far each file of a directory has been read, as a stream that resumed now would. It changes nothing.
import { existsSync } from "node:fs";
import { asyncScheduler } from "rxjs";
import {
  errorMessage,
  isRemotePath,
  RemoteError,
  remoteFiles,
  textInputFormat,
  type Json,
  type Recovered,
  type SourceContext,
  type Warn,
} from "../../src/connectors/index.js";
import { replay } from "./checkpoint-format.js";
import { DirectoryReader } from "./directory-reader.js";
import type { DirectoryLayout } from "./layout.js";
import type { DirectoryLocation } from "./location.js";
import { directoryConfigOf, type DirectoryConfig } from "./options.js";
import { inputFilter, nameWithin } from "./remote/input-filter.js";
import type { RemoteSnapshot } from "./remote/remote-directory-source.js";
import { filePartsOf } from "./stored-parts.js";
import { generationOf, logOf, type TrackedFile } from "./tracked-file.js";
import { originalNameOf, WatchedDirectory } from "./watched-directory.js";

export interface SurveyedFile {
  /** As in `FilePart`. */
  readonly key: number | string;
  readonly name: string;
  readonly size: number;
  readonly modifiedMs: number;
  /** When it was last written or renamed. */
  readonly changedMs: number;
  /** The bytes before this offset are committed, or were skipped. */
  readonly offset: number;
  readonly state: "present" | "gone" | "set aside" | "skipped" | "copy";
  /** For a followed log, the name that it was written under. */
  readonly log?: string | undefined;
}

export interface Survey {
  readonly source: string;
  /** A released checkpoint has none. Only the files that it knows can then be given. */
  readonly location: DirectoryLocation | undefined;
  readonly layout: DirectoryLayout | undefined;
  readonly recovered: Recovered;
  /** Reads a JSON file in the source's folder of the checkpoint. */
  readStored(name: string): Promise<Json | undefined>;
  isOwnPath(path: string): boolean;
  readonly warn: Warn;
}

function surveyed(file: TrackedFile, isPresent: boolean): SurveyedFile {
  const { name, stat, status, committedOffset: offset } = file;
  const state =
    status === "aside"
      ? "set aside"
      : status === "rotated"
        ? "copy"
        : status === "skipped" && offset >= stat.size
          ? "skipped"
          : isPresent
            ? "present"
            : "gone";
  const [modifiedMs, log] = [Math.round(stat.modifiedUs / 1000), originalNameOf(logOf(file))];
  const [key, changedMs] = [generationOf(file), stat.changedUs / 1000];
  return { key, name: originalNameOf(name), size: stat.size, modifiedMs, changedMs, offset, state, log };
}

/** Of the files that hold one generation of a log, keeps the one that is read, or else a copy that is still there. */
function oneForEachGeneration(files: readonly SurveyedFile[]): SurveyedFile[] {
  const rank = ({ state, offset, size }: SurveyedFile): number =>
    state === "gone" ? Number(offset < size) : state === "copy" ? 2 : 3;
  const best = new Map<SurveyedFile["key"], SurveyedFile>();
  for (const file of files) if (rank(file) >= rank(best.get(file.key) ?? file)) best.set(file.key, file);
  return [...best.values()];
}

async function surveyLocal(config: DirectoryConfig | undefined, survey: Survey): Promise<SurveyedFile[]> {
  const { source, isOwnPath, warn } = survey;
  const { snapshot = await survey.readStored("baseline.json") } = survey.recovered;
  const recovered = { ...survey.recovered, snapshot };
  if (!config || !existsSync(config.root)) {
    if (config) warn(`${config.root} is not there, so files that wait in it are not listed.`);
    const { files } = replay(source, recovered, { scan: 0, timeMs: 0 });
    return oneForEachGeneration(files.map(({ file }) => surveyed(file, file.status !== "retired")));
  }
  const context: SourceContext = {
    scheduler: asyncScheduler,
    batchIntervalMs: Infinity,
    once: true,
    directory: undefined,
    recovered,
    isOwnPath,
    report(event) {
      // Its other warnings are advice for a stream, and do not mean that the list is incomplete.
      if (event.kind === "warning" && event.message.startsWith("Cannot")) warn(event.message);
    },
  };
  const reader = new DirectoryReader(new WatchedDirectory(config, context), textInputFormat(source).framing);
  try {
    await reader.start(source, recovered, await survey.readStored("restored.json"));
    return oneForEachGeneration(reader.tracker.all().map((file) => surveyed(file, reader.tracker.has(file))));
  } finally {
    await reader.close();
  }
}

async function surveyRemote(config: DirectoryConfig, survey: Survey): Promise<SurveyedFile[]> {
  const { snapshot, committed } = survey.recovered;
  const offsets = new Map<string | number, number>((snapshot as RemoteSnapshot | undefined)?.read);
  for (const range of committed) for (const { key, end } of filePartsOf(survey.source, range)) offsets.set(key, end);
  try {
    const isInput = inputFilter(config, survey, () => {});
    const entries = await remoteFiles({ waitsOutOutages: false }).listFiles(config.root, isInput);
    return entries.map((entry) => {
      const { identity: key, size, modifiedMs } = entry;
      const name = nameWithin(config.root, entry);
      return { key, name, size, modifiedMs, changedMs: modifiedMs, offset: offsets.get(key) ?? 0, state: "present" };
    });
  } catch (error) {
    if (!(error instanceof RemoteError)) throw error;
    survey.warn(`The files that wait in ${config.root} are not listed. ${errorMessage(error)}`);
    return [];
  }
}

export function surveyDirectory(survey: Survey): Promise<SurveyedFile[]> {
  const { location, layout, source } = survey;
  if (!location) return surveyLocal(undefined, survey);
  const { root, recursive, follow, glob, rotatedTo, archive, deletes } = location;
  const afterRead = archive === undefined ? (deletes ? "delete" : "keep") : { archive };
  const config = { ...directoryConfigOf(source, root, { recursive, follow, glob, rotatedTo, afterRead }), layout };
  return isRemotePath(root) ? surveyRemote(config, survey) : surveyLocal(config, survey);
}
