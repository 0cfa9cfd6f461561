// The output committer for S3. S3 has no rename, so parts appear one by one, between two marker files: `_UNFINISHED` is
// written first, and `_SUCCESS` is the commit. Our readers skip a directory that has the first and not the second.
import { randomUUID } from "node:crypto";
import { posix } from "node:path";
import { MillraceError, type Warn } from "../../support/errors.js";
import { outputExists, SUCCESS_MARKER } from "../attempts.js";
import { joinPath } from "../paths.js";
import type { NamedPart } from "../storage.js";
import { bestEffortRemote, remote } from "./gateway.js";
import {
  checkTarget,
  ensureSuccessMarker,
  writeSuccessMarker,
  moveParts,
  NO_BYTES,
  type StagedOutput,
  type OutputCommitter,
} from "./output-committer.js";
import { textAt } from "./read.js";
import {
  finishOverwrite,
  unfinishedMarkerIn,
  recoverOverwrite,
  MANIFEST_VERSION,
  readManifest,
  type OverwriteManifest,
} from "./overwrite-manifest.js";
import { RemoteError } from "./store.js";
import { hasName, isUnfinished, UNFINISHED_MARKER } from "./listing-cache.js";

/** Deletes everything in the target except `_UNFINISHED`. */
async function deleteContents(target: string): Promise<void> {
  await remote.request("removeFile", joinPath(target, SUCCESS_MARKER));
  const entries = (await remote.request("list", target)) ?? [];
  const others = entries.filter(({ name }) => name !== UNFINISHED_MARKER);
  await remote.requestEach(
    "remove",
    others.flatMap(({ path, isDirectory }) => (isDirectory ? [[path]] : [])),
  );
  await remote.requestEach(
    "removeFile",
    others.flatMap(({ path, isDirectory }) => (isDirectory ? [] : [[path]])),
  );
}

const concurrentWriter = (target: string): MillraceError =>
  new MillraceError(`Another job is writing ${target}. Wait for it, or choose another output.`);

/** Recovers from a dead writer: an interrupted overwrite is rolled forward, and any other write is rolled back. */
async function setUp(output: StagedOutput, warn: Warn): Promise<void> {
  const { target } = output;
  const entries = (await remote.request("list", target)) ?? [];
  if (entries.length === 0 && !(await checkTarget(output))) return;
  // With no entries the target is a single object. MinIO lists nothing under such a key, so the marker is read
  // directly.
  const manifest = entries.length === 0 || isUnfinished(entries) ? await readManifest(target) : undefined;
  if (manifest) {
    await recoverOverwrite(target, manifest, warn);
  } else {
    if (isUnfinished(entries)) await deleteContents(target);
    if (hasName(entries, UNFINISHED_MARKER)) await remote.request("removeFile", unfinishedMarkerIn(target));
  }
  await checkTarget(output);
}

/**
 * Creates `_UNFINISHED` with a conditional put. If the server ignores the condition, a concurrent writer is still
 * detected when the marker is read back.
 */
async function claim(target: string, text: string): Promise<void> {
  if (!(await remote.request("writeNew", unfinishedMarkerIn(target), Buffer.from(text), { isBestEffort: true })))
    throw concurrentWriter(target);
}

async function create({ target, stagingPath }: StagedOutput, parts: readonly NamedPart[], mark: string): Promise<void> {
  const token = randomUUID();
  const isOwn = async (): Promise<boolean> => (await textAt(unfinishedMarkerIn(target))) === token;
  await claim(target, token);
  if (await remote.request("stat", joinPath(target, SUCCESS_MARKER))) {
    await remote.request("removeFile", unfinishedMarkerIn(target));
    throw outputExists(target);
  }
  try {
    await moveParts(stagingPath, target, parts);
  } catch (error) {
    if (await isOwn()) await remove(target);
    throw error;
  }
  if (!(await isOwn())) throw concurrentWriter(target);
  await writeSuccessMarker(target, mark);
  await remote.request("removeFile", unfinishedMarkerIn(target));
}

async function replace(
  { target, stagingPath }: StagedOutput,
  parts: readonly NamedPart[],
  mark: string,
): Promise<void> {
  const staged = await remote.requestEach(
    "stat",
    parts.map(({ from }) => [joinPath(stagingPath, from)]),
  );
  if (staged.includes(undefined)) throw new RemoteError("absent", `Cannot use ${stagingPath}: it lacks a part.`);
  const manifest: OverwriteManifest = { version: MANIFEST_VERSION, staging: posix.basename(stagingPath), parts, mark };
  await claim(target, JSON.stringify(manifest));
  await remote.request("removeFile", joinPath(target, SUCCESS_MARKER));
  if (!(await finishOverwrite(target, manifest))) throw concurrentWriter(target);
}

async function commit(output: StagedOutput, parts: readonly NamedPart[], mark: string): Promise<void> {
  const { target, stagingPath, ifExists } = output;
  if (!(await checkTarget(output))) return create(output, parts, mark);
  if (ifExists === "replace") return replace(output, parts, mark);
  await moveParts(stagingPath, target, parts);
  await ensureSuccessMarker(target);
}

const isHalfDone = async ({ target, stagingPath }: StagedOutput): Promise<boolean> =>
  (await readManifest(target, bestEffortRemote))?.staging === posix.basename(stagingPath);

async function remove(target: string): Promise<void> {
  await remote.request("write", unfinishedMarkerIn(target), NO_BYTES);
  await deleteContents(target);
  await remote.request("removeFile", unfinishedMarkerIn(target));
}

export const MARKER_COMMITTER: OutputCommitter = { setUp, commit, remove, isHalfDone };
