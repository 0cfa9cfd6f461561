import { readFileSync } from "node:fs";

/** The most that this process has had resident. On Linux `maxRSS` starts at the parent's size, so it will not do. */
export function peakResidentBytes() {
  if (process.platform !== "linux") return process.resourceUsage().maxRSS * 1024;
  return /^VmHWM:\s*(\d+)/m.exec(readFileSync("/proc/self/status", "utf8"))[1] * 1024;
}
