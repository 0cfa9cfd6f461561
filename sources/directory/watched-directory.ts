import { realpathSync } from "node:fs";
import { basename, isAbsolute, join, relative, sep } from "node:path";
import picomatch from "picomatch";
import { errorMessage, withoutLinks, type SourceContext } from "../../src/connectors/index.js";
import { RenameEvents } from "./rename-events.js";
import type { DirectoryConfig } from "./options.js";
import { describePartialCopies, isPartialCopy } from "./partial-copies.js";
import { type FileStat, statPath, tryStatPath } from "./file-stat.js";
import { isHidden, isTemporary, LingeringFiles } from "./temporary-names.js";
import type { ScanTime, TrackedFile } from "./tracked-file.js";

const MAX_REMEMBERED_WARNINGS = 1000;

/** The watched directory: its paths, the rules for which names are input, and the stream's context. */
export class WatchedDirectory {
  now: ScanTime;
  readonly renameEvents = new RenameEvents();
  private readonly matchesGlob: (name: string) => boolean;
  private readonly rootPrefix: string;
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
    this.rootPrefix = join(config.root, "x").slice(0, -1);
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
    // `join` normalises, which is slow and which only these names need.
    return name === "" || name.startsWith(".") ? join(this.config.root, name) : this.rootPrefix + name;
  }

  readablePathOf({ via, name }: TrackedFile): string {
    return via ?? this.pathOf(name);
  }

  /** Converts an absolute path to a name relative to the directory. The name of a path outside it starts with `..`. */
  nameOf(path: string): string {
    const real = relative(this.realRoot, path);
    const isInside = !isOutside(real.replaceAll(sep, "/")) && !isAbsolute(real);
    return (isInside ? real : relative(this.config.root, path)).replaceAll(sep, "/");
  }

  /** The name with symbolic links resolved. */
  realNameOf(name: string): string {
    const path = realPathOf(this.pathOf(name));
    return path === undefined ? name : this.nameOf(path);
  }

  /** Whether a scan would find a file of this name by itself, as opposed to a rotated log being followed there. */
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

  /**
   * Whether a symbolic link points to a file that is read under its own name, as `current.log` may, or to the stream's
   * output.
   */
  isAlias(name: string): boolean {
    const root = `${realPathOf(this.config.root)}${sep}`;
    const target = realPathOf(this.pathOf(name));
    if (target === undefined || target === join(root, name)) return false;
    if (!target.startsWith(root)) return this.context.isOwnPath(target);
    const parts = target.slice(root.length).split(sep);
    if (parts.length > 1 && !this.config.recursive) return false;
    const isIgnored = (part: string): boolean => isHidden(part) || isTemporary(part, this.config.glob);
    return !parts.some(isIgnored) && this.matchesGlob(parts.join("/"));
  }

  /**
   * Returns `undefined` if the file is gone, and `null` if `stat` fails otherwise or the file is a partial rsync copy.
   */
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

  /** Like `statOf`, but without warnings, for a file that may not be input. */
  tryStat(name: string): FileStat | undefined {
    return tryStatPath(this.pathOf(name));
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

  /** Whether the name is temporary. A file that keeps such a name for long is reported. */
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

/** The name that a file has while `afterRead` removes it. A crash can leave the file under this name. */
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
