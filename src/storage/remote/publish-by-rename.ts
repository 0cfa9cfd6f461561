// The output committer for HDFS, which renames a directory atomically.
import { posix } from "node:path";
import { outputExists } from "../attempts.js";
import { joinPath, remoteParent } from "../paths.js";
import type { NamedPart } from "../storage.js";
import { impatientRemote, remote, type Remote } from "./gateway.js";
import {
  checkTarget,
  keepSuccess,
  markSuccess,
  moveParts,
  stagingParentOf,
  type Output,
  type Publisher,
} from "./publisher.js";
import { isFault } from "./store.js";

/**
 * Where the new and the old output are staged. Both keep the target's base name, because only then does a rename
 * through HttpFS fail on an existing directory.
 */
const newAndOld = (target: string, stagingPath: string): string[] =>
  ["whole", "replaced"].map((name) => joinPath(stagingPath, `${name}/${posix.basename(target)}`));

/** An overwrite takes two renames: the old output out of the target, and the new output in. */
async function isBetweenRenames(asker: Remote, target: string, stagingPath: string): Promise<boolean> {
  const [present, whole, old] = await asker.askEach(
    "stat",
    [target, ...newAndOld(target, stagingPath)].map((path) => [path]),
  );
  return !present && whole !== undefined && old !== undefined;
}

/** Rolls back an overwrite that stopped between its two renames. Returns whether the target may exist now. */
async function putOldDataBack(target: string): Promise<boolean> {
  for (const { path } of (await remote.ask("list", stagingParentOf(target))) ?? []) {
    if (!(await isBetweenRenames(remote, target, path))) continue;
    try {
      await remote.ask("move", newAndOld(target, path)[1], target);
    } catch (error) {
      // The writer was still alive, and has continued its overwrite.
      if (isFault(error, "exists") || isFault(error, "absent")) return true;
      throw error;
    }
    await remote.ask("remove", path);
    return true;
  }
  return false;
}

async function fill(directory: string, { stagingPath }: Output, parts: readonly NamedPart[]): Promise<void> {
  const folders = new Set(parts.map(({ name }) => remoteParent(joinPath(directory, name))));
  await remote.askEach(
    "makeDirectory",
    [...folders].map((folder) => [folder]),
  );
  await moveParts(stagingPath, directory, parts);
}

async function publish(output: Output, parts: readonly NamedPart[], mark: string): Promise<void> {
  const { target, stagingPath, ifExists } = output;
  const isThere = await checkTarget(output);
  if (isThere && ifExists === "add") return fill(target, output, parts).then(() => keepSuccess(target));
  const [whole, old] = newAndOld(target, stagingPath);
  await fill(whole, output, parts);
  await markSuccess(whole, mark);
  if (isThere) {
    await remote.ask("makeDirectory", remoteParent(old));
    await remote.ask("move", target, old);
  }
  try {
    await remote.ask("move", whole, target);
  } catch (error) {
    if (isThere) await remote.ask("move", old, target);
    throw isFault(error, "exists") ? outputExists(target) : error;
  }
}

export const BY_RENAME: Publisher = {
  async prepare(output) {
    if (!(await checkTarget(output)) && (await putOldDataBack(output.target))) await checkTarget(output);
    await remote.ask("makeDirectory", output.stagingPath);
  },
  publish,
  withdraw: (target) => remote.ask("remove", target),
  isHalfDone: ({ target, stagingPath }) => isBetweenRenames(impatientRemote, target, stagingPath),
};
