import type { Warn } from "../../src/connectors/index.js";
import { ThrottledWarning } from "./throttled-warning.js";

/**
 * rsync, Syncthing, ProFTPD, Pure-FTPd, lftp, Nextcloud, LibreOffice, vim and Hadoop jobs all use such temporary names.
 */
const HIDDEN = /^[._]/;

const SUFFIXES = [
  "tmp", // Many, such as Office, Flume, and Syncthing on Windows
  "part", // Firefox, KDE, yt-dlp
  "partial", // rclone, and Edge before Chromium
  "filepart", // WinSCP
  "crdownload", // Chrome and Edge
  "crswap", // A web page that saves through Chrome
  "opdownload", // Opera
  "download", // Safari, where it is a directory
  "_COPYING_", // hdfs dfs -put
  "gstmp", // gsutil and gcloud
  "aria2", // aria2's record of its progress
  "lftp-pget-status", // The same of lftp
  "lftp", // The usual choice for lftp's xfer:temp-file-name
  "inprogress", // Spark's event logs
  "!sync", // Resilio Sync
  "!qB", // qBittorrent
  "!ut", // uTorrent
];
/** These are plain words too (`kitchen.temp`), so they count only after another extension (`a.csv.temp`). */
const SECOND_SUFFIXES = ["temp", "upload", "uploading", "downloading", "writing", "incomplete", "swp"];

/** Each pattern captures the part of the name that marks it as temporary. */
const MARKER_PATTERNS = [
  new RegExp(`(\\.(?:${SUFFIXES.join("|")}))$`, "i"),
  new RegExp(`\\.[a-z][a-z0-9]{1,6}(\\.(?:${SECOND_SUFFIXES.join("|")}))$`, "i"),
  // Office's lock files, and editors' backups.
  /^(~\$)/,
  /.(~)$/,
];
/** The AWS CLI and boto3 add 8 random hex digits of both cases. With one case it could be a date or a checksum. */
const RANDOM_SUFFIX = /\.(?=\w*[a-f])(?=\w*[A-F])[0-9a-fA-F]{8}$/;

/** A temporary file that is unchanged for this long has probably been abandoned, or is not temporary at all. */
const LINGER_MS = 60_000;
const MAX_REMEMBERED_FILES = 100_000;

export function isHidden(baseName: string): boolean {
  return HIDDEN.test(baseName);
}

/** The part of a name that marks it as temporary, in glob syntax. */
export function temporaryMarkerOf(baseName: string): string | undefined {
  for (const pattern of MARKER_PATTERNS) {
    const marker = pattern.exec(baseName)?.[1];
    if (marker !== undefined) return marker;
  }
  return RANDOM_SUFFIX.test(baseName) ? ".????????" : undefined;
}

/** Whether a glob names the marker explicitly, as `*.partial` and `*.{csv,partial}` do, and `*.csv*` does not. */
function spellsOut(glob: string, marker: string): boolean {
  if (marker === "~$") return glob.includes(marker);
  const suffix = marker.replace(/^\./, "").toLowerCase();
  const choices = glob.toLowerCase().split(/[{},()|/]/);
  return choices.some((choice) => choice === suffix || choice.endsWith(marker.toLowerCase()));
}

/** Whether a name is one under which a file is still being delivered, unless the user's glob asks for such names. */
export function isTemporary(baseName: string, glob: string | undefined): boolean {
  const marker = temporaryMarkerOf(baseName);
  return marker !== undefined && !(glob !== undefined && spellsOut(glob, marker));
}

function describeTemporary(files: string, firstPath: string): string {
  const marker = temporaryMarkerOf(firstPath.replace(/^.*[/\\]/, "")) ?? "";
  return (
    `Not read: ${files}. Such a name marks an upload or a download that is not complete. ` +
    `If it broke off, send it again and delete what is left. If it is data, rename it, ` +
    `or spell out the mark in the glob, as in "{*,${marker === "~$" ? `${marker}*` : `*${marker}`}}".`
  );
}

/** Warns once of each file that stays under a temporary name. */
export class LingeringFiles {
  private readonly seen = new Map<string, { modifiedMs: number; sinceMs: number } | "reported">();
  private readonly warning: ThrottledWarning;

  constructor(
    warn: Warn,
    /** A single run ends too soon to see whether the file stays, so it warns at once. */
    private readonly isSingleRun: boolean,
    describe = describeTemporary,
  ) {
    this.warning = new ThrottledWarning(warn, describe);
  }

  /** `modifiedMsOf` returns `undefined` for a file that is gone or empty. */
  observe(path: string, nowMs: number, modifiedMsOf: () => number | undefined): void {
    const before = this.seen.get(path);
    const modifiedMs = before === "reported" ? undefined : modifiedMsOf();
    if (before === "reported" || modifiedMs === undefined) return;
    if (this.seen.size >= MAX_REMEMBERED_FILES) this.seen.clear();
    const isUnchanged = before?.modifiedMs === modifiedMs;
    // Some tools restore a file's old mtime just before they rename it, so it must be seen unchanged twice.
    const idleMs = isUnchanged ? Math.max(nowMs - before.sinceMs, Date.now() - modifiedMs) : 0;
    if (this.isSingleRun || idleMs >= LINGER_MS) {
      this.seen.set(path, "reported");
      this.warning.add(path);
    } else if (!isUnchanged) this.seen.set(path, { modifiedMs, sinceMs: nowMs });
  }

  report(nowMs: number): void {
    this.warning.report(nowMs);
  }
}
