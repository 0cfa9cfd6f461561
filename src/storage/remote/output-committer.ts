import { posix } from "node:path";
import type { Warn } from "../../support/errors.js";
import { cannotAppend, outputExists, SUCCESS_MARKER } from "../attempts.js";
import { joinPath, remoteParent } from "../paths.js";
import type { IfExists, NamedPart } from "../storage.js";
import { bestEffortRemote, remote } from "./gateway.js";

export interface StagedOutput {
  readonly target: string;
  readonly stagingPath: string;
  readonly ifExists: IfExists;
}

/** How one kind of store commits and deletes an output directory atomically, like Hadoop's OutputCommitter. */
export interface OutputCommitter {
  /** Recovers from a dead writer, and throws if an existing target conflicts with `ifExists`. */
  setUp(output: StagedOutput, warn: Warn): Promise<void>;
  commit(output: StagedOutput, parts: readonly NamedPart[], mark: string): Promise<void>;
  remove(target: string): Promise<void>;
  /** Whether an overwrite stopped half way, in which case the next write needs its staging directory to recover. */
  isHalfDone(output: StagedOutput): Promise<boolean>;
}

/**
 * All staging directories for one target share one hidden sibling, where the next writer finds those of dead processes.
 */
export const stagingParentOf = (target: string): string =>
  joinPath(remoteParent(target), `.${posix.basename(target)}.staging`);

export const NO_BYTES = new Uint8Array();

/** Returns whether the target exists, and throws if `ifExists` forbids that. */
export async function checkTarget({ target, ifExists }: StagedOutput): Promise<boolean> {
  const entry = await remote.request("stat", target);
  if (entry && ifExists === "refuse") throw outputExists(target);
  if (entry && ifExists === "add" && !entry.isDirectory) throw cannotAppend(target);
  return entry !== undefined;
}

export const movesOf = (from: string, into: string, parts: readonly NamedPart[]): [from: string, to: string][] =>
  parts.map((part) => [joinPath(from, part.from), joinPath(into, part.name)]);

/** Moves parts into a directory under their final names. If a move fails, the moved parts are removed again. */
export async function moveParts(from: string, into: string, parts: readonly NamedPart[]): Promise<void> {
  const moves = movesOf(from, into, parts);
  try {
    await remote.requestEach("move", moves);
  } catch (error) {
    await bestEffortRemote
      .requestEach(
        "removeFile",
        moves.map(([, to]) => [to]),
      )
      .catch(() => undefined);
    throw error;
  }
}

export const writeSuccessMarker = (directory: string, mark: string): Promise<void> =>
  remote.request("write", joinPath(directory, SUCCESS_MARKER), Buffer.from(mark));

/** Writes `_SUCCESS` only if it is missing, so that an append keeps the existing marker's text. */
export async function ensureSuccessMarker(directory: string): Promise<void> {
  if (!(await remote.request("stat", joinPath(directory, SUCCESS_MARKER)))) await writeSuccessMarker(directory, "");
}
