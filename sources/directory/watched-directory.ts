import { realpathSync } from "node:fs";
import { basename, isAbsolute, join, relative, sep } from "node:path";
import picomatch from "picomatch";
import { errorMessage, withoutLinks, type SourceContext } from "../../src/connectors/index.js";
import { RenameEvents } from "./rename-events.js";
import type { DirectoryConfig } from "./options.js";
import { describePartialCopies, isPartialCopy } from "./partial-copies.js";
import { type FileStat, statPath } from "./file-stat.js";
import { isHidden, isTemporary, LingeringFiles } from "./temporary-names.js";
import type { ScanTime, TrackedFile } from "./tracked-file.js";

const MAX_REMEMBERED_WARNINGS = 1000;

/** The watched directory: where it is, which names in it are input, and the stream that reads it. */
export class WatchedDirectory {
  now: ScanTime;
  readonly renameEvents = new RenameEvents();
  private readonly matchesGlob: (name: string) => boolean;
  private readonly realRoot: string;
  private readonly warned = new Set<string>();
  private readonly lingering: LingeringFiles;
  private readonly partialCopies: LingeringFiles;

  constructor(
    readonly config: DirectoryConfig,
    readonly context: SourceContext,
  ) {
    const { glob } = config;
    this.matchesGlob = glob === undefined ? () => true : picomatch(glob, { basename: !glob.includes("/") });
    this.realRoot = withoutLinks(config.root);
    const warn = (message: string): void => context.report({ kind: "warning", message });
    this.lingering = new LingeringFiles(warn, context.once);
    this.partialCopies = new LingeringFiles(warn, context.once, describePartialCopies);
    this.now = { scan: 0, timeMs: context.scheduler.now() };
  }

  beginScan(): void {
    this.now = { scan: this.now.scan + 1, timeMs: this.context.scheduler.now() };
    this.lingering.report(this.now.timeMs);
    this.partialCopies.report(this.now.timeMs);
  }

  pathOf(name: string): string {
    return join(this.config.root, name);
  }

  readablePathOf({ via, name }: TrackedFile): string {
    return via ?? this.pathOf(name);
  }

  /** The name for an absolute path. That of one outside the directory starts with `..`. */
  nameOf(path: string): string {
    const real = relative(this.realRoot, path);
    const isInside = !isOutside(real.replaceAll(sep, "/")) && !isAbsolute(real);
    return (isInside ? real : relative(this.config.root, path)).replaceAll(sep, "/");
  }

  /** The name of what a link leads to. */
  realNameOf(name: string): string {
    const path = realPathOf(this.pathOf(name));
    return path === undefined ? name : this.nameOf(path);
  }

  /** Whether a scan would find the file, and it is not only followed to its name. */
  isFoundByScan(name: string): boolean {
    return !isOutside(name) && (this.config.recursive || folderOf(name) === "") && this.wantsFile(name);
  }

  wantsFile(name: string): boolean {
    const ownName = originalNameOf(name);
    return (
      this.matchesGlob(ownName) &&
      this.isInput(ownName) &&
      this.config.layout?.wantsFile(this.pathOf(ownName)) !== false &&
      !this.awaitsRename(ownName, "file")
    );
  }

  wantsFolder(name: string): boolean {
    const path = this.pathOf(name);
    const { layout } = this.config;
    const isInput = layout ? layout.wantsFolder(path) && !this.context.isOwnPath(path) : this.isInput(name);
    return isInput && !this.isArchive(name) && (layout !== undefined || !this.awaitsRename(name, "directory"));
  }

  isArchive(name: string): boolean {
    const archive = this.config.archive === undefined ? undefined : realPathOf(this.config.archive);
    return archive !== undefined && archive === realPathOf(this.pathOf(name));
  }

  /** Whether a link leads to a file that is read under its own name, as `current.log` may, or to the stream's own. */
  isAlias(name: string): boolean {
    const root = `${realPathOf(this.config.root)}${sep}`;
    const target = realPathOf(this.pathOf(name));
    if (target === undefined || target === join(root, name)) return false;
    if (!target.startsWith(root)) return this.context.isOwnPath(target);
    const parts = target.slice(root.length).split(sep);
    if (parts.length > 1 && !this.config.recursive) return false;
    const isLeftAlone = (part: string): boolean => isHidden(part) || isTemporary(part, this.config.glob);
    return !parts.some(isLeftAlone) && this.matchesGlob(parts.join("/"));
  }

  /** Gives `null` if the system cannot tell, or a partial copy is there. Neither means that the file is gone. */
  statOf(name: string, kind?: "file" | "directory"): FileStat | undefined | null {
    try {
      const stat = statPath(this.pathOf(name), kind);
      if (!stat || kind === "directory" || !isPartialCopy(stat)) return stat;
      this.partialCopies.observe(this.pathOf(name), this.now.timeMs, () => stat.changedUs / 1000);
      return null;
    } catch (error) {
      this.warnOnce(`Cannot look at ${this.pathOf(name)}: ${errorMessage(error)}. Trying again.`);
      return null;
    }
  }

  /** Like `stampOf`, for a file that may be none of our business. */
  tryStat(name: string): FileStat | undefined {
    try {
      return statPath(this.pathOf(name));
    } catch {
      return undefined;
    }
  }

  warnOnce(message: string, topic = message): void {
    if (this.warned.has(topic)) return;
    if (this.warned.size >= MAX_REMEMBERED_WARNINGS) this.warned.clear();
    this.warned.add(topic);
    this.context.report({ kind: "warning", message });
  }

  setAside(name: string, reason: string): void {
    this.context.report({ kind: "setAside", origin: this.pathOf(name), reason });
  }

  /** Whether it has a temporary name. One that keeps it for long is reported. */
  private awaitsRename(name: string, kind: "file" | "directory"): boolean {
    if (!isTemporary(basename(name), this.config.glob)) return false;
    this.lingering.observe(this.pathOf(name), this.now.timeMs, () => {
      const stat = this.statOf(name, kind);
      return stat?.size ? stat.modifiedUs / 1000 : undefined;
    });
    return true;
  }

  /** Whether it is neither hidden nor written by the stream itself. */
  private isInput(name: string): boolean {
    if (isHidden(basename(name)) || this.context.isOwnPath(this.pathOf(name))) return false;
    return this.realRoot === this.config.root || !this.context.isOwnPath(join(this.realRoot, name));
  }
}

function realPathOf(path: string): string | undefined {
  try {
    return realpathSync.native(path);
  } catch {
    return undefined;
  }
}

/** The name that a file has while `afterRead` removes it. A crash can leave it so. */
export function removalNameOf(name: string, key: number): string {
  return nameIn(folderOf(name), `.millrace-${key}-${basename(name)}`);
}

export function originalNameOf(name: string): string {
  return name.replace(/(^|\/)\.millrace-\d+-(?=[^/]+$)/, "$1");
}

export const isOutside = (name: string): boolean => name === ".." || name.startsWith("../");

export function nameIn(folder: string, entry: string): string {
  return folder === "" ? entry : `${folder}/${entry}`;
}

export function folderOf(name: string): string {
  return name.slice(0, Math.max(0, name.lastIndexOf("/")));
}
