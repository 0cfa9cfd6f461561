// A name node honours `renameoptions`. HttpFS ignores them and has only the plain rename, which never replaces a file,
// moves the source into the destination if that is a directory, and returns `false` for most failures.
import { posix } from "node:path";
import { errorMessage } from "../../../support/errors.js";
import { randomTag } from "../../attempts.js";
import { joinPath, parseRemote, remoteParent } from "../../paths.js";
import { isRemoteError, RemoteError, unlessAbsent, type RemoteStore } from "../store.js";
import { booleanIn, type WebHdfsClient } from "./client.js";

/**
 * The old file is kept under this prefix while it is replaced through HttpFS. After a crash it may be the only copy.
 */
export const REPLACED_PREFIX = ".replaced-";

export type RenameOption = "NONE" | "OVERWRITE";

/** Matches a name node's error for a missing rename source. `renamePlainly` words its own error the same way. */
export const lacksSource = (error: unknown): boolean =>
  error instanceof RemoteError && error.kind === "absent" && error.message.includes("rename source");

const alreadyExists = (path: string): RemoteError =>
  new RemoteError("exists", `Cannot use ${path}: it already exists.`);
const noParent = (path: string): RemoteError =>
  new RemoteError("absent", `Cannot use ${path}: there is no directory ${remoteParent(path)}.`);

export class Renamer {
  private takesOptions: boolean | undefined;
  /** Paths whose replacement is unfinished, so that the old file may still exist under `REPLACED_PREFIX`. */
  private readonly replacing = new Set<string>();

  constructor(
    private readonly client: WebHdfsClient,
    private readonly store: Pick<RemoteStore, "stat" | "remove">,
  ) {}

  async rename(from: string, to: string, option: RenameOption): Promise<void> {
    this.takesOptions ??= await this.probe(from);
    if (!this.takesOptions) return option === "NONE" ? this.renamePlainly(from, to) : this.replace(from, to);
    if ((await this.send(from, to, option)) === undefined) return;
    throw new RemoteError(
      "refused",
      `Cannot rename ${from}: both a name node and HttpFS answer for it. Give webhdfsUrls only one of the two kinds.`,
    );
  }

  /**
   * Detects support for `renameoptions` by renaming a file that does not exist. Finding out from a real rename would be
   * too late.
   */
  private probe(beside: string): Promise<boolean> {
    const absent = joinPath(remoteParent(beside), `.absent-${randomTag()}`);
    return this.send(absent, `${absent}-too`, "NONE").then(
      () => false,
      (error: unknown) => {
        if (isRemoteError(error, "absent") && errorMessage(error).includes("FileNotFoundException")) return true;
        throw error;
      },
    );
  }

  /**
   * Renames without overwriting. This is atomic if a file takes the destination concurrently. If the base name stays
   * the same, it is also atomic against a directory: the request then names the parent, and a move into the parent
   * fails if any child has that name.
   */
  private async renamePlainly(from: string, to: string): Promise<void> {
    const keepsName = posix.basename(from) === posix.basename(to);
    const destination = keepsName ? remoteParent(to) : to;
    const isDirectory = (await this.store.stat(destination))?.isDirectory === true;
    if (isDirectory !== keepsName) throw keepsName ? noParent(to) : alreadyExists(to);
    if (await this.send(from, destination)) return;
    const [source, target, parent] = await Promise.all(
      [from, to, remoteParent(to)].map((path) => this.store.stat(path)),
    );
    if (!source) throw new RemoteError("absent", `Cannot use ${from}: the rename source does not exist.`);
    if (target) throw alreadyExists(to);
    if (!parent?.isDirectory) throw noParent(to);
    throw new RemoteError(
      "unavailable",
      `Cannot rename ${from} to ${to}: HttpFS gives no reason. See the name node's log.`,
    );
  }

  /** The path is briefly absent, but either the old or the new file is always complete under a known name. */
  private async replace(from: string, to: string): Promise<void> {
    const old = joinPath(remoteParent(to), REPLACED_PREFIX + posix.basename(to));
    try {
      await this.renamePlainly(from, to);
    } catch (error) {
      if (!isRemoteError(error, "exists") || (await this.store.stat(to))?.isDirectory) throw error;
      await this.swap(from, to, old);
    }
    if (!this.replacing.has(to)) return;
    await this.store.remove(old);
    this.replacing.delete(to);
  }

  private async swap(from: string, to: string, old: string): Promise<void> {
    this.replacing.add(to);
    await this.store.remove(old);
    try {
      await this.renamePlainly(to, old).catch(unlessAbsent);
      await this.renamePlainly(from, to);
    } catch (error) {
      await this.renamePlainly(old, to).catch(() => undefined);
      if (!isRemoteError(error, "exists")) throw error;
      throw new RemoteError("unavailable", `Cannot replace ${to}: another process keeps writing it. Stop that one.`);
    }
  }

  private async send(from: string, to: string, renameoptions?: RenameOption): Promise<boolean | undefined> {
    const parameters = {
      op: "RENAME",
      destination: `/${parseRemote(to).key}`,
      ...(renameoptions && { renameoptions }),
    };
    return booleanIn(await this.client.send(from, { method: "PUT", parameters }));
  }
}
