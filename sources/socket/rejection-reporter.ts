import type { Subscription } from "rxjs";
import type { SourceContext } from "../../src/connectors/index.js";

const REPORT_INTERVAL_MS = 60_000;

/** Reports the first rejected connection at once, and then a count each minute, since senders may retry forever. */
export class RejectionReporter {
  private unreported: { count: number; peer: string; reason: string; error: unknown } | undefined;
  private timer: Subscription | undefined;

  constructor(private readonly context: Pick<SourceContext, "scheduler" | "report">) {}

  add(peer: string, reason: string, error?: unknown): void {
    if (this.timer) this.unreported = { count: (this.unreported?.count ?? 0) + 1, peer, reason, error };
    else this.report(`Refused ${peer}: ${reason}`, error);
  }

  end(): void {
    this.flush();
    this.timer?.unsubscribe();
  }

  private flush(): void {
    const { unreported } = this;
    this.timer?.unsubscribe();
    this.timer = this.unreported = undefined;
    if (unreported)
      this.report(
        `Refused ${unreported.count} more, the last from ${unreported.peer}: ${unreported.reason}`,
        unreported.error,
      );
  }

  private report(message: string, error: unknown): void {
    this.timer = this.context.scheduler.schedule(() => this.flush(), REPORT_INTERVAL_MS);
    this.context.report({ kind: "receiverError", message, error });
  }
}
