import type { ComponentChildren, VNode } from "preact";
import type { StageSummary } from "../../views/jobs.js";
import { useIsOutOfReach } from "../live.js";

export type Tone = "good" | "warn" | "bad" | "busy" | "quiet";

export function Badge({ tone, children }: { tone: Tone; children: ComponentChildren }): VNode {
  return <span class={`badge ${tone}`}>{children}</span>;
}

/** For something that is going on, which is not known once contact is lost. */
export function OngoingBadge({ tone, children }: { tone: Tone; children: ComponentChildren }): VNode {
  return useIsOutOfReach() ? <Badge tone="quiet">Unknown</Badge> : <Badge tone={tone}>{children}</Badge>;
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
  const Kind = status === "running" ? OngoingBadge : Badge;
  return <Kind tone={tone}>{label}</Kind>;
}
