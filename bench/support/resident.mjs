import { readFileSync } from "node:fs";

/**
 * The most that a process has had resident, or `undefined` for another process that has ended or is not on Linux. There
 * `maxRSS` starts at the parent's size, so it will not do.
 */
export function peakResidentBytes(pid = "self") {
  if (process.platform !== "linux") return pid === "self" ? process.resourceUsage().maxRSS * 1024 : undefined;
  const peak = /^VmHWM:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, "utf8"));
  return peak ? peak[1] * 1024 : undefined;
}
