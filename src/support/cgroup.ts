// A container, or a systemd unit, limits a process through its control groups. Node 20 does not count a CPU quota as
// cores, and looks for a memory limit only in the process's own group, though any group above it may set one.
import { readFileSync } from "node:fs";
import { posix } from "node:path";

/** A limit that is not set is `Infinity`. */
export interface CgroupLimits {
  /** CPU time as a number of cores, which may be a fraction. */
  readonly cpus: number;
  readonly memoryBytes: number;
}

/** Version 1 spells "no limit" as a number just under 2^63. */
const UNLIMITED_BYTES = 2 ** 62;

/** The tightest limits on this process, in either version of cgroups. `root` stands for `/`. */
export function readCgroupLimits(root = "/"): CgroupLimits {
  const read = (...path: string[]): string => {
    try {
      return readFileSync(posix.join(root, ...path), "utf8").trim();
    } catch {
      // The system is not Linux, or the controller is not enabled for this group.
      return "";
    }
  };
  const [memberships, mounts] = [read("proc/self/cgroup"), read("proc/self/mountinfo")];
  const [unified, cpu, memory] = ["", "cpu", "memory"].map((controller) => groupsOf(controller, memberships, mounts));
  const cpus = [
    ...unified.map((group) => quotaOf(read(group, "cpu.max").split(" "))),
    ...cpu.map((group) => quotaOf([read(group, "cpu.cfs_quota_us"), read(group, "cpu.cfs_period_us")])),
  ];
  const bytes = [
    // Past memory.high a process is not killed, but slowed to a crawl.
    ...unified.flatMap((group) => [read(group, "memory.max"), read(group, "memory.high")]),
    ...memory.map((group) => read(group, "memory.limit_in_bytes")),
  ].map(Number);
  return {
    cpus: Math.min(...cpus.filter((count) => count > 0)),
    memoryBytes: Math.min(...bytes.filter((count) => count > 0 && count < UNLIMITED_BYTES)),
  };
}

/** Not positive if there is no quota, which is spelled `max` or `-1`. */
const quotaOf = ([quotaUs, periodUs]: readonly string[]): number => Number(quotaUs) / Number(periodUs);

/** The directories of the process's group and of those above it, as far as they are mounted. Version 2's controller is "". */
function groupsOf(controller: string, memberships: string, mounts: string): string[] {
  const own = [...memberships.matchAll(/^\d+:([^:]*):(.*)$/gm)].find(([, names]) =>
    names.split(",").includes(controller),
  )?.[2];
  // A path through ".." is a group outside this cgroup namespace, to which none of the mounted ones applies.
  if (own === undefined || own.split("/").includes("..")) return [];
  return mounts.split("\n").flatMap((line) => {
    const [mount, fileSystem = ""] = line.split(" - ");
    const [type, , options = ""] = fileSystem.split(" ");
    const isWanted =
      controller === "" ? type === "cgroup2" : type === "cgroup" && options.split(",").includes(controller);
    if (!isWanted) return [];
    // A container may be given only its own part of the tree.
    const [mountedGroup, directory] = mount.split(" ").slice(3, 5).map(unescaped);
    const names = posix.relative(mountedGroup, own).split("/").filter(Boolean);
    if (names[0] === "..") return [];
    return [directory, ...names.map((_, depth) => posix.join(directory, ...names.slice(0, depth + 1)))];
  });
}

/** mountinfo writes a space or a backslash in octal. */
const unescaped = (path: string): string =>
  path.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8)));
