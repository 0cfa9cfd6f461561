import { errorMessage } from "../../../support/errors.js";
import { MIB } from "../../../support/units.js";
import { randomTag } from "../../attempts.js";
import { joinPath, remoteParent } from "../../paths.js";
import { readContent } from "../content.js";
import type { RemoteSettings } from "../settings.js";
import {
  isRemoteError,
  NO_IDENTITY,
  RemoteError,
  sizeOfContent,
  unlessAbsent,
  type ClosedSize,
  type UploadContent,
  type RemoteEntry,
  type RemoteStore,
} from "../store.js";
import { booleanIn, WebHdfsClient, type WebHdfsRequest } from "./client.js";
import { nameNodesOf } from "./name-nodes.js";
import { lacksSource, Renamer, type RenameOption } from "./rename.js";
import { OpenFileChecker } from "./open-files.js";

interface FileStatus {
  readonly pathSuffix: string;
  readonly type: "FILE" | "DIRECTORY" | "SYMLINK";
  readonly length: number;
  readonly modificationTime: number;
  /** Old versions of HttpFS leave it out. */
  readonly fileId?: number;
}

interface Listing {
  readonly DirectoryListing: {
    readonly partialListing: { readonly FileStatuses: { readonly FileStatus: readonly FileStatus[] } };
    readonly remainingEntries: number;
  };
}

function entryOf(path: string, { type, length: size, modificationTime, fileId }: FileStatus): RemoteEntry {
  return {
    path,
    name: path.slice(path.lastIndexOf("/") + 1),
    isDirectory: type === "DIRECTORY",
    size,
    modifiedMs: modificationTime,
    id: String(fileId ?? modificationTime),
    identity: String(fileId ?? NO_IDENTITY),
    mayBeOpen: true,
  };
}

const truncatedRead = (path: string): RemoteError =>
  new RemoteError("unavailable", `Cannot use ${path}: a data node gave only part of it. Run hdfs fsck on it.`);

export class HdfsStore implements RemoteStore {
  private readonly client: WebHdfsClient;
  private readonly renamer: Renamer;
  private readonly openFiles: OpenFileChecker;
  /** The file id of each rename whose outcome is unknown, by source path. A retry uses it to recognize success. */
  private readonly moving = new Map<string, string>();

  constructor(scheme: string, authority: string, settings: RemoteSettings) {
    this.client = new WebHdfsClient(nameNodesOf(scheme, authority, settings), settings.hdfsUser);
    this.renamer = new Renamer(this.client, this);
    this.openFiles = new OpenFileChecker(this.client);
  }

  async stat(path: string): Promise<RemoteEntry | undefined> {
    const reply = await this.get<{ FileStatus: FileStatus }>(path, { op: "GETFILESTATUS" });
    return reply && entryOf(path, reply.FileStatus);
  }

  async list(path: string): Promise<RemoteEntry[] | undefined> {
    const entries: RemoteEntry[] = [];
    for (;;) {
      // Hadoop's manual spells this `startAfter`, which some versions ignore.
      const startafter = entries.at(-1)?.name;
      const page = await this.get<Listing>(path, { op: "LISTSTATUS_BATCH", ...(startafter && { startafter }) });
      if (!page) return undefined;
      const { partialListing, remainingEntries } = page.DirectoryListing;
      if (startafter && partialListing.FileStatuses.FileStatus[0]?.pathSuffix === entries[0].name) {
        throw new RemoteError(
          "refused",
          `Cannot list ${path}: the name node gives the same page again. Upgrade Hadoop.`,
        );
      }
      for (const status of partialListing.FileStatuses.FileStatus) {
        // Listing a file returns the file itself, with an empty name.
        if (status.pathSuffix === "") return undefined;
        entries.push(entryOf(joinPath(path, status.pathSuffix), status));
      }
      if (remainingEntries === 0) return entries;
    }
  }

  async read(path: string, offset: number, end: number, id?: string): Promise<Uint8Array> {
    const bytes = await this.client.send(path, {
      method: "GET",
      parameters: { op: "OPEN", offset, length: end - offset },
    });
    // OPEN has no conditional form, so the file's id and size are checked after the read.
    const entry = id === undefined && bytes.length === end - offset ? undefined : await this.stat(path);
    if ((id !== undefined && entry?.id !== id) || (entry && entry.size < end)) {
      throw new RemoteError("changed", `Cannot use ${path}: it has changed.`);
    }
    if (bytes.length === end - offset) return bytes;
    throw truncatedRead(path);
  }

  async readAll(path: string): Promise<Uint8Array | undefined> {
    const bytes = await this.client.send(path, { method: "GET", parameters: { op: "OPEN" } }).catch(unlessAbsent);
    // When HttpFS cannot read a block, it ends the reply as if the file had ended.
    if (bytes && bytes.length < ((await this.stat(path))?.size ?? Infinity)) throw truncatedRead(path);
    return bytes;
  }

  async closedSize(path: string, id: string, listedSize: number): Promise<ClosedSize> {
    try {
      const { isOpen, size } = await this.openFiles.check(path, listedSize);
      if (isOpen) return "open";
      if (size === listedSize) return size;
    } catch (error) {
      return /Permission denied/.test(errorMessage(error)) ? "denied" : unlessAbsent(error);
    }
    // The size has changed since the listing. It is trusted only if it is equal before and after the check for a
    // writer.
    const entry = await this.stat(path);
    if (entry?.id !== id) return undefined;
    return entry.size === listedSize ? listedSize : this.closedSize(path, id, entry.size);
  }

  write(path: string, content: UploadContent): Promise<void> {
    return this.create(path, content, "OVERWRITE");
  }

  async writeNew(path: string, bytes: Uint8Array): Promise<boolean> {
    try {
      await this.create(path, bytes, "NONE");
      return true;
    } catch (error) {
      if (!isRemoteError(error, "exists")) throw error;
      return Buffer.compare((await this.readAll(path)) ?? new Uint8Array(), bytes) === 0;
    }
  }

  async move(from: string, to: string): Promise<void> {
    const id = (await this.stat(from))?.id ?? this.moving.get(from);
    if (id === undefined) throw new RemoteError("absent", `Cannot use ${from}: it does not exist.`);
    this.moving.set(from, id);
    try {
      await this.renamer.rename(from, to, "NONE");
    } catch (error) {
      if (isRemoteError(error, "unavailable")) throw error;
      this.moving.delete(from);
      // An earlier attempt may have succeeded and lost only its reply.
      if ((await this.stat(to))?.id !== id) throw error;
    }
    this.moving.delete(from);
  }

  remove(path: string): Promise<void> {
    return this.delete(path, true);
  }

  removeFile(path: string): Promise<void> {
    return this.remove(path);
  }

  async removeIfEmpty(directory: string): Promise<void> {
    await this.delete(directory, false).catch((error: unknown) => {
      if (!isRemoteError(error, "exists")) throw error;
    });
  }

  async makeDirectory(path: string): Promise<void> {
    const isMade = booleanIn(await this.client.send(path, { method: "PUT", parameters: { op: "MKDIRS" } }));
    if (isMade || (await this.stat(path))?.isDirectory) return;
    throw new RemoteError("refused", `Cannot use ${path}: HDFS does not make that directory. See the name node's log.`);
  }

  /** DELETE returns `false` both for an absent path and for one that cannot be removed, so a stat tells them apart. */
  private async delete(path: string, recursive: boolean): Promise<void> {
    const request: WebHdfsRequest = { method: "DELETE", parameters: { op: "DELETE", recursive } };
    let undeletedId: string | undefined;
    while (!(await this.client.send(path, request).then(booleanIn, unlessAbsent))) {
      // Another process may have created the path since the reply, so throw only when the same file survives twice.
      const entry = await this.stat(path);
      if (!entry) return;
      if (entry.id === undeletedId) {
        throw new RemoteError("refused", `Cannot use ${path}: HDFS does not remove it. See the name node's log.`);
      }
      undeletedId = entry.id;
    }
  }

  /** Writes under a hidden name and then renames, because HDFS lists a file from its first byte. */
  private async create(path: string, content: UploadContent, renameOption: RenameOption): Promise<void> {
    const hidden = joinPath(remoteParent(path), `.writing-${randomTag()}`);
    async function* body(): AsyncGenerator<Uint8Array> {
      for (let at = 0; at < sizeOfContent(content); at += MIB) yield readContent(content, at, at + MIB);
    }
    try {
      await this.client.send(hidden, { method: "PUT", parameters: { op: "CREATE", overwrite: true }, body });
      await this.renamer.rename(hidden, path, renameOption);
    } catch (error) {
      await this.remove(hidden).catch(() => undefined);
      if (!(error instanceof RemoteError)) throw error;
      // The hidden file is absent if the rename succeeded and was then resent. Retrying the write settles the outcome.
      const kind = lacksSource(error) ? "unavailable" : error.kind;
      throw new RemoteError(kind, error.message.replace(hidden, path));
    }
  }

  private async get<Reply>(path: string, parameters: WebHdfsRequest["parameters"]): Promise<Reply | undefined> {
    const body = await this.client.send(path, { method: "GET", parameters }).catch(unlessAbsent);
    return body && (JSON.parse(body.toString()) as Reply);
  }
}
