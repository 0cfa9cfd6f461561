import { Digest } from "./digest.js";
import type { TrackedFile } from "./tracked-file.js";
import type { WatchedDirectory } from "./watched-directory.js";

/** A shorter wait is routine. */
export const LONG_WAIT_MS = 60_000;

const SAY_WHEN = "Deliver files by rename, or set settle to more than the writer's longest pause.";
const CAUSES = {
  open: "A process has it open for writing. Have that process close it.",
  hidden:
    "A process of its owner that hides its open files, as sftp-server does, may still be uploading it. " +
    "End that session, or upload under a temporary name and rename.",
  cutOff:
    "By its size, it is an upload that has stalled or broken off, so it gets an hour to go on. " +
    "Resume the upload. If such files are whole, set settle, or deliver them by rename.",
  unseen: `Its writer cannot be seen from here, and may not have finished. ${SAY_WHEN}`,
  inPlace: `It was written in place, so its writer may append more. ${SAY_WHEN}`,
};
const OUTCOMES = {
  read: (files: string) => `The end of ${files} is not read yet.`,
  removal: (files: string) => `afterRead has not removed ${files} yet.`,
};

export type Cause = keyof typeof CAUSES;
type Outcome = keyof typeof OUTCOMES;

/** Tells the user why files are kept waiting, once for each file and cause. */
export class Waits {
  private readonly digests = new Map<string, Digest>();
  private readonly told = new WeakMap<TrackedFile, Set<string>>();

  constructor(private readonly zone: WatchedDirectory) {}

  add(file: TrackedFile, outcome: Outcome, cause: Cause): void {
    const topic = `${outcome} ${cause}`;
    const told = this.told.get(file) ?? new Set();
    if (told.has(topic)) return;
    this.told.set(file, told.add(topic));
    const digest =
      this.digests.get(topic) ??
      new Digest(
        (message) => this.zone.context.report({ kind: "warning", message }),
        (files) => `${OUTCOMES[outcome](files)} ${CAUSES[cause]}`,
      );
    this.digests.set(topic, digest);
    digest.add(this.zone.pathOf(file.name));
  }

  report(): void {
    for (const digest of this.digests.values()) digest.report(this.zone.context.scheduler.now());
  }
}
