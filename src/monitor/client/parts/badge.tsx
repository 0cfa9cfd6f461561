import type { ComponentChildren, VNode } from "preact";
import type { StageSummary } from "../../views/jobs.js";

export type Tone = "good" | "warn" | "bad" | "busy" | "quiet";

export function Badge({ tone, children }: { tone: Tone; children: ComponentChildren }): VNode {
  return <span class={`badge ${tone}`}>{children}</span>;
}

const STATUSES: Record<StageSummary["status"], [string, Tone]> = {
  running: ["Running", "busy"],
  succeeded: ["Done", "good"],
  failed: ["Failed", "bad"],
  cancelled: ["Cancelled", "quiet"],
  waiting: ["Waiting", "quiet"],
  reused: ["Reused", "quiet"],
  inline: ["Persisted", "quiet"],
  skipped: ["Not run", "quiet"],
};

export function StatusBadge({ status }: { status: StageSummary["status"] }): VNode {
  const [label, tone] = STATUSES[status];
  return <Badge tone={tone}>{label}</Badge>;
}
