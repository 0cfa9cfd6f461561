// What Linux's /proc shows of the files that processes have open.
import { lstatSync, readdirSync, readFileSync, readlinkSync, statSync } from "node:fs";
import { isPermissionError } from "./file-stat.js";

/** The mode of a link in /proc/PID/fd shows how the file was opened. */
const OPEN_FOR_WRITING = 0o200;
/** /proc counts time in hundredths of a second on every architecture that Node runs on. */
const MS_PER_TICK = 10;
/** In /proc/PID/stat, counted from the field after the name. */
const START_TIME_FIELD = 19;

export interface ProcessInfo {
  readonly id: string;
  /** The program's name. For sshd it is the title, which says what the session is for. */
  readonly name: string;
  /** Together with the pid, this identifies the process even if the pid is reused. */
  readonly startTicks: number;
}

/** Processes and files can vanish during a search of /proc, and those of other users cannot be read. */
export function tryOrUndefined<Result>(action: () => Result): Result | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

export function writesTo(link: string, path: string): boolean {
  return tryOrUndefined(() => (lstatSync(link).mode & OPEN_FOR_WRITING) !== 0 && readlinkSync(link) === path) === true;
}

/** Returns `undefined` if the process has exited. */
function processOf(id: string): ProcessInfo | undefined {
  const [, program, rest] =
    /\((.*)\) (.*)/s.exec(tryOrUndefined(() => readFileSync(`/proc/${id}/stat`, "utf8")) ?? "") ?? [];
  if (rest === undefined || /^[ZX]/.test(rest)) return undefined;
  const title = program.startsWith("sshd") && tryOrUndefined(() => readFileSync(`/proc/${id}/cmdline`, "utf8"));
  const name = title ? title.split("\0")[0].trim() : program;
  return { id, name, startTicks: Number(rest.split(" ")[START_TIME_FIELD]) };
}

export function isRunning({ id, startTicks }: ProcessInfo): boolean {
  return processOf(id)?.startTicks === startTicks;
}

function append<Key, Value>(map: Map<Key, Value[]>, key: Key, value: Value): void {
  const values = map.get(key);
  if (values) values.push(value);
  else map.set(key, [value]);
}

/**
 * A snapshot of the open files of every process. Building it takes time in proportion to the number of open
 * descriptors.
 */
export class OpenFileTable {
  private readonly linksByPath = new Map<string, string[]>();
  private readonly hiddenIdsByUser = new Map<number | undefined, string[]>();
  private readonly hiddenByUser = new Map<number, ProcessInfo[]>();
  private bootMs: number | undefined;
  /** Mounted with `hidepid`, /proc does not even list the processes that it hides. */
  readonly listsAllProcesses: boolean;

  static search(): OpenFileTable | undefined {
    const ids = tryOrUndefined(() => readdirSync("/proc"))?.filter((name) => /^\d+$/.test(name));
    return ids?.length ? new OpenFileTable(ids) : undefined;
  }

  private constructor(ids: readonly string[]) {
    this.listsAllProcesses = ids.includes("1");
    for (const id of ids) {
      if (this.addLinksOf(id)) continue;
      const user = tryOrUndefined(() => statSync(`/proc/${id}`).uid);
      append(this.hiddenIdsByUser, user, id);
    }
  }

  writerLinkOf(path: string): string | undefined {
    return this.linksByPath.get(path)?.find((link) => writesTo(link, path));
  }

  /** The user's processes whose descriptors cannot be read, and which had started by `timeMs`. */
  hiddenProcessesOf(user: number, timeMs: number): ProcessInfo[] {
    let hidden = this.hiddenByUser.get(user);
    if (!hidden) {
      hidden = (this.hiddenIdsByUser.get(user) ?? []).flatMap((id) => processOf(id) ?? []);
      this.hiddenByUser.set(user, hidden);
    }
    return hidden.filter((each) => this.startMsOf(each) <= timeMs);
  }

  /** The result errs on the early side, since /proc has the boot time only in whole seconds. */
  private startMsOf({ startTicks }: ProcessInfo): number {
    this.bootMs ??=
      1000 * Number(tryOrUndefined(() => /^btime (\d+)/m.exec(readFileSync("/proc/stat", "utf8"))?.[1]) ?? 0);
    return this.bootMs - 1000 + startTicks * MS_PER_TICK;
  }

  /** Returns `false` if we lack permission to read the process's descriptors. */
  private addLinksOf(id: string): boolean {
    let descriptors: string[];
    try {
      descriptors = readdirSync(`/proc/${id}/fd`);
    } catch (error) {
      return !isPermissionError(error);
    }
    for (const descriptor of descriptors) {
      const link = `/proc/${id}/fd/${descriptor}`;
      try {
        const target = readlinkSync(link);
        if (target.startsWith("/")) append(this.linksByPath, target, link);
      } catch (error) {
        // Root in a container may list the links of another user, and not read them.
        if (isPermissionError(error)) return false;
      }
    }
    return true;
  }
}
