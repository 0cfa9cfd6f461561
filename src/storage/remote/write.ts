import { randomUUID } from "node:crypto";
import { closeSync, openSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { isOutOfRoom, MillraceError, type Warn } from "../../support/errors.js";
import { attemptName, namedPart } from "../attempts.js";
import { joinPath, normalRemote, parseRemote } from "../paths.js";
import type { IfExists, PartFile, StagedDirectory } from "../storage.js";
import { MARKER_COMMITTER } from "./marker-committer.js";
import { RENAME_COMMITTER } from "./rename-committer.js";
import { stagingParentOf, type StagedOutput, type OutputCommitter } from "./output-committer.js";
import { bestEffortRemote, remote } from "./gateway.js";
import { isRemoteError, RemoteError } from "./store.js";

export const committerFor = (path: string): OutputCommitter =>
  parseRemote(path).scheme.startsWith("s3") ? MARKER_COMMITTER : RENAME_COMMITTER;

export async function stageRemote(
  path: string,
  ifExists: IfExists = "refuse",
  warn: Warn = () => undefined,
): Promise<StagedDirectory> {
  const target = normalRemote(path);
  const { key } = parseRemote(target);
  if (key === "" || (ifExists === "replace" && /^user(?:\/[^/]+)?$/.test(key))) {
    throw new MillraceError(`${target} is the top of a store, or a home. Give the output a directory of its own.`);
  }
  const committer = committerFor(target);
  const stagingParent = stagingParentOf(target);
  const stagingPath = joinPath(stagingParent, randomUUID());
  const output: StagedOutput = { target, stagingPath, ifExists };
  await committer.setUp(output, warn);
  /** Set when a failed overwrite may need its staging directory for recovery. */
  let isNeeded = false;

  // Cleanup errors are ignored: leftovers stay hidden, and must not mask the original error.
  async function cleanUp(what: string): Promise<void> {
    if (isNeeded) return;
    await bestEffortRemote
      .request("remove", what)
      .then(() => bestEffortRemote.request("removeIfEmpty", stagingParent))
      .catch(() => undefined);
  }

  return {
    stagingPath,
    async commit(parts, mark = "") {
      try {
        await committer.commit(output, parts.map(namedPart), mark);
      } catch (error) {
        isNeeded = ifExists === "replace" && (await committer.isHalfDone(output).catch(() => true));
        await cleanUp(stagingPath);
        if (isNeeded && error instanceof RemoteError) {
          error.message += ` The overwrite may be half done. Keep ${stagingPath}: the next write of ${target} mends it from there.`;
        } else if (isRemoteError(error, "absent")) {
          throw new MillraceError(
            `Cannot write ${target}: a part was removed before it was published. Write it again.`,
          );
        }
        throw error;
      }
      // When the target must be new, no other writer can commit now, so all the other staging directories are removed
      // too.
      await cleanUp(ifExists === "refuse" ? stagingParent : stagingPath);
    },
    abort: () => cleanUp(stagingPath),
  };
}

/**
 * A part is spooled to an unlinked local file, so that a crash leaves nothing behind, and uploaded when it is complete.
 */
export function createRemotePart(stagingPath: string, name: string, attempt: number): PartFile {
  const spool = join(tmpdir(), `millrace-part-${randomUUID()}`);
  let fd: number | undefined = openSync(spool, "wx+", 0o600);
  rmSync(spool);
  let size = 0;
  function close(): void {
    if (fd !== undefined) closeSync(fd);
    fd = undefined;
  }
  return {
    write(bytes) {
      try {
        writeFileSync(fd!, bytes);
      } catch (cause) {
        if (!isOutOfRoom(cause)) throw cause;
        throw new MillraceError(
          `${tmpdir()} has no room for a part on its way to ${stagingPath}. Set TMPDIR to a larger disk.`,
        );
      }
      size += bytes.length;
    },
    finish() {
      const from = attemptName(name, attempt);
      remote.requestSync("write", joinPath(stagingPath, from), { fd: fd!, size });
      close();
      return from;
    },
    abort: close,
  };
}
