import { MillraceError, type Warn } from "../../support/errors.js";
import type { ClusterSettings } from "./options.js";

const WARNING_AFTER_MS = 20_000;
const MAX_TIMER_MS = 2 ** 31 - 1;
const CURE =
  "Its cores or memory may be taken, or too few for one executor, or its workers may run another version of Spark " +
  "or be unable to reach this machine. Look at the cluster's own page";

/** Spark waits indefinitely for an executor. This logs a warning, and fails the job after `resourceTimeout`. */
export class ResourceWait {
  private timers: NodeJS.Timeout[] = [];

  constructor(
    private readonly settings: ClusterSettings,
    private readonly warn: Warn,
    private readonly giveUp: (error: MillraceError) => void,
  ) {}

  set isWaiting(isWaiting: boolean) {
    if (isWaiting === this.timers.length > 0) return;
    for (const timer of this.timers.splice(0)) clearTimeout(timer);
    if (!isWaiting) return;
    const { master, resourceTimeoutMs } = this.settings;
    const within = (ms: number): string => `The cluster at ${master} has given no executor in ${ms / 1000} s. ${CURE}`;
    this.timers = [
      setTimeout(() => this.warn(`${within(WARNING_AFTER_MS)}. The job goes on waiting.`), WARNING_AFTER_MS),
      setTimeout(
        () => this.giveUp(new MillraceError(`${within(resourceTimeoutMs)}, or wait longer with resourceTimeout.`)),
        Math.min(resourceTimeoutMs, MAX_TIMER_MS),
      ),
    ];
  }
}
