import type { Subscription } from "rxjs";
import type { SourceContext } from "../../src/connectors/index.js";

const REPORT_INTERVAL_MS = 60_000;

/** Reports the first refused sender at once and the rest as a count each minute, since senders retry without end. */
export class Refusals {
  private untold: { count: number; peer: string; reason: string; error: unknown } | undefined;
  private timer: Subscription | undefined;

  constructor(private readonly context: Pick<SourceContext, "scheduler" | "report">) {}

  add(peer: string, reason: string, error?: unknown): void {
    if (this.timer) this.untold = { count: (this.untold?.count ?? 0) + 1, peer, reason, error };
    else this.report(`Refused ${peer}: ${reason}`, error);
  }

  end(): void {
    this.reportUntold();
    this.timer?.unsubscribe();
  }

  private reportUntold(): void {
    const { untold } = this;
    this.timer?.unsubscribe();
    this.timer = this.untold = undefined;
    if (untold)
      this.report(`Refused ${untold.count} more, the last from ${untold.peer}: ${untold.reason}`, untold.error);
  }

  private report(message: string, error: unknown): void {
    this.timer = this.context.scheduler.schedule(() => this.reportUntold(), REPORT_INTERVAL_MS);
    this.context.report({ kind: "receiverError", message, error });
  }
}
