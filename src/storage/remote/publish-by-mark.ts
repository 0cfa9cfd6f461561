// The output committer for S3. S3 has no rename, so parts appear one by one, between two marker files: `_UNFINISHED` is
// written first, and `_SUCCESS` is the commit. Our readers skip a directory that has the first and not the second.
import { randomUUID } from "node:crypto";
import { posix } from "node:path";
import { MillraceError, type Warn } from "../../support/errors.js";
import { outputExists, SUCCESS_MARK } from "../attempts.js";
import { joinPath } from "../paths.js";
import type { NamedPart } from "../storage.js";
import { impatientRemote, remote } from "./gateway.js";
import {
  checkTarget,
  keepSuccess,
  markSuccess,
  moveParts,
  NO_BYTES,
  type Output,
  type Publisher,
} from "./publisher.js";
import { textAt } from "./read.js";
import {
  finishReplacement,
  markIn,
  recoverReplacement,
  REPLACEMENT_VERSION,
  replacementIn,
  type Replacement,
} from "./replacement.js";
import { RemoteError } from "./store.js";
import { hasName, isUnfinished, UNFINISHED_MARK } from "./tree.js";

/** Deletes everything in the target except `_UNFINISHED`. */
async function empty(target: string): Promise<void> {
  await remote.ask("removeFile", joinPath(target, SUCCESS_MARK));
  const entries = (await remote.ask("list", target)) ?? [];
  const others = entries.filter(({ name }) => name !== UNFINISHED_MARK);
  await remote.askEach(
    "remove",
    others.flatMap(({ path, isDirectory }) => (isDirectory ? [[path]] : [])),
  );
  await remote.askEach(
    "removeFile",
    others.flatMap(({ path, isDirectory }) => (isDirectory ? [] : [[path]])),
  );
}

const rivalry = (target: string): MillraceError =>
  new MillraceError(`Another job is writing ${target}. Wait for it, or choose another output.`);

/** Recovers from a dead writer: an interrupted overwrite is rolled forward, and any other write is rolled back. */
async function prepare(output: Output, warn: Warn): Promise<void> {
  const { target } = output;
  const entries = (await remote.ask("list", target)) ?? [];
  if (entries.length === 0 && !(await checkTarget(output))) return;
  // With no entries the target is a single object. MinIO lists nothing under such a key, so the marker is read
  // directly.
  const replacement = entries.length === 0 || isUnfinished(entries) ? await replacementIn(target) : undefined;
  if (replacement) {
    await recoverReplacement(target, replacement, warn);
  } else {
    if (isUnfinished(entries)) await empty(target);
    if (hasName(entries, UNFINISHED_MARK)) await remote.ask("removeFile", markIn(target));
  }
  await checkTarget(output);
}

/**
 * Creates `_UNFINISHED` with a conditional put. If the server ignores the condition, a concurrent writer is still
 * detected when the marker is read back.
 */
async function claim(target: string, text: string): Promise<void> {
  if (!(await remote.ask("writeNew", markIn(target), Buffer.from(text), { isBestEffort: true }))) throw rivalry(target);
}

async function create({ target, stagingPath }: Output, parts: readonly NamedPart[], mark: string): Promise<void> {
  const token = randomUUID();
  const isOwn = async (): Promise<boolean> => (await textAt(markIn(target))) === token;
  await claim(target, token);
  if (await remote.ask("stat", joinPath(target, SUCCESS_MARK))) {
    await remote.ask("removeFile", markIn(target));
    throw outputExists(target);
  }
  try {
    await moveParts(stagingPath, target, parts);
  } catch (error) {
    if (await isOwn()) await withdraw(target);
    throw error;
  }
  if (!(await isOwn())) throw rivalry(target);
  await markSuccess(target, mark);
  await remote.ask("removeFile", markIn(target));
}

async function replace({ target, stagingPath }: Output, parts: readonly NamedPart[], mark: string): Promise<void> {
  const staged = await remote.askEach(
    "stat",
    parts.map(({ from }) => [joinPath(stagingPath, from)]),
  );
  if (staged.includes(undefined)) throw new RemoteError("absent", `Cannot use ${stagingPath}: it lacks a part.`);
  const replacement: Replacement = { version: REPLACEMENT_VERSION, staging: posix.basename(stagingPath), parts, mark };
  await claim(target, JSON.stringify(replacement));
  await remote.ask("removeFile", joinPath(target, SUCCESS_MARK));
  if (!(await finishReplacement(target, replacement))) throw rivalry(target);
}

async function publish(output: Output, parts: readonly NamedPart[], mark: string): Promise<void> {
  const { target, stagingPath, ifExists } = output;
  if (!(await checkTarget(output))) return create(output, parts, mark);
  if (ifExists === "replace") return replace(output, parts, mark);
  await moveParts(stagingPath, target, parts);
  await keepSuccess(target);
}

const isHalfDone = async ({ target, stagingPath }: Output): Promise<boolean> =>
  (await replacementIn(target, impatientRemote))?.staging === posix.basename(stagingPath);

async function withdraw(target: string): Promise<void> {
  await remote.ask("write", markIn(target), NO_BYTES);
  await empty(target);
  await remote.ask("removeFile", markIn(target));
}

export const BY_MARK: Publisher = { prepare, publish, withdraw, isHalfDone };
