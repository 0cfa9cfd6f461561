import { ThrottledWarning } from "./throttled-warning.js";
import type { TrackedFile } from "./tracked-file.js";
import type { WatchedDirectory } from "./watched-directory.js";

/** Shorter waits are routine, and are not reported. */
export const LONG_WAIT_MS = 60_000;

const DELIVERY_ADVICE = "Deliver files by rename, or set settle to more than the writer's longest pause.";
const CAUSES = {
  open: "A process has it open for writing. Have that process close it.",
  hidden:
    "A process of its owner that hides its open files, as sftp-server does, may still be uploading it. " +
    "End that session, or upload under a temporary name and rename.",
  partialUpload:
    "By its size, it is an upload that has stalled or broken off, so it gets an hour to go on. " +
    "Resume the upload. If such files are whole, set settle, or deliver them by rename.",
  unknownWriter: `Its writer cannot be seen from here, and may not have finished. ${DELIVERY_ADVICE}`,
  inPlace: `It was written in place, so its writer may append more. ${DELIVERY_ADVICE}`,
};
const OUTCOMES = {
  read: (files: string) => `The end of ${files} is not read yet.`,
  removal: (files: string) => `afterRead has not removed ${files} yet.`,
};

export type WaitCause = keyof typeof CAUSES;
type Outcome = keyof typeof OUTCOMES;

/** Warns of files whose reading or removal is delayed, once for each file and cause. */
export class WaitWarnings {
  private readonly warnings = new Map<string, ThrottledWarning>();
  private readonly reported = new WeakMap<TrackedFile, Set<string>>();

  constructor(private readonly watchedDir: WatchedDirectory) {}

  add(file: TrackedFile, outcome: Outcome, cause: WaitCause): void {
    const topic = `${outcome} ${cause}`;
    const reported = this.reported.get(file) ?? new Set();
    if (reported.has(topic)) return;
    this.reported.set(file, reported.add(topic));
    const warning =
      this.warnings.get(topic) ??
      new ThrottledWarning(
        (message) => this.watchedDir.context.report({ kind: "warning", message }),
        (files) => `${OUTCOMES[outcome](files)} ${CAUSES[cause]}`,
      );
    this.warnings.set(topic, warning);
    warning.add(this.watchedDir.pathOf(file.name));
  }

  report(): void {
    for (const warning of this.warnings.values()) warning.report(this.watchedDir.context.scheduler.now());
  }
}
