// The output committer for HDFS, which renames a directory atomically.
import { posix } from "node:path";
import { outputExists } from "../attempts.js";
import { joinPath, remoteParent } from "../paths.js";
import type { NamedPart } from "../storage.js";
import { bestEffortRemote, remote, type RemoteClient } from "./gateway.js";
import {
  checkTarget,
  ensureSuccessMarker,
  writeSuccessMarker,
  moveParts,
  stagingParentOf,
  type StagedOutput,
  type OutputCommitter,
} from "./output-committer.js";
import { isRemoteError } from "./store.js";

/**
 * Where the new and the old output are staged. Both keep the target's base name, because only then does a rename
 * through HttpFS fail on an existing directory.
 */
const newAndOld = (target: string, stagingPath: string): string[] =>
  ["whole", "replaced"].map((name) => joinPath(stagingPath, `${name}/${posix.basename(target)}`));

/** An overwrite takes two renames: the old output out of the target, and the new output in. */
async function isBetweenRenames(client: RemoteClient, target: string, stagingPath: string): Promise<boolean> {
  const [present, whole, old] = await client.requestEach(
    "stat",
    [target, ...newAndOld(target, stagingPath)].map((path) => [path]),
  );
  return !present && whole !== undefined && old !== undefined;
}

/** Rolls back an overwrite that stopped between its two renames. Returns whether the target may exist now. */
async function rollBackOverwrite(target: string): Promise<boolean> {
  for (const { path } of (await remote.request("list", stagingParentOf(target))) ?? []) {
    if (!(await isBetweenRenames(remote, target, path))) continue;
    try {
      await remote.request("move", newAndOld(target, path)[1], target);
    } catch (error) {
      // The writer was still alive, and has continued its overwrite.
      if (isRemoteError(error, "exists") || isRemoteError(error, "absent")) return true;
      throw error;
    }
    await remote.request("remove", path);
    return true;
  }
  return false;
}

async function fill(directory: string, { stagingPath }: StagedOutput, parts: readonly NamedPart[]): Promise<void> {
  const folders = new Set(parts.map(({ name }) => remoteParent(joinPath(directory, name))));
  await remote.requestEach(
    "makeDirectory",
    [...folders].map((folder) => [folder]),
  );
  await moveParts(stagingPath, directory, parts);
}

async function commit(output: StagedOutput, parts: readonly NamedPart[], mark: string): Promise<void> {
  const { target, stagingPath, ifExists } = output;
  const isThere = await checkTarget(output);
  if (isThere && ifExists === "add") return fill(target, output, parts).then(() => ensureSuccessMarker(target));
  const [whole, old] = newAndOld(target, stagingPath);
  await fill(whole, output, parts);
  await writeSuccessMarker(whole, mark);
  if (isThere) {
    await remote.request("makeDirectory", remoteParent(old));
    await remote.request("move", target, old);
  }
  try {
    await remote.request("move", whole, target);
  } catch (error) {
    if (isThere) await remote.request("move", old, target);
    throw isRemoteError(error, "exists") ? outputExists(target) : error;
  }
}

export const RENAME_COMMITTER: OutputCommitter = {
  async setUp(output) {
    if (!(await checkTarget(output)) && (await rollBackOverwrite(output.target))) await checkTarget(output);
    await remote.request("makeDirectory", output.stagingPath);
  },
  commit,
  remove: (target) => remote.request("remove", target),
  isHalfDone: ({ target, stagingPath }) => isBetweenRenames(bestEffortRemote, target, stagingPath),
};
