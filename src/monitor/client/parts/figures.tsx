import type { ComponentChildren, VNode } from "preact";
import type { Tone } from "./badge.js";

export interface Fact {
  readonly label: string;
  readonly value: string;
  readonly note?: string | undefined;
  readonly tone?: Tone | false;
}

export function Facts({ facts }: { facts: readonly Fact[] }): VNode {
  return (
    <dl class="facts">
      {facts.map(({ label, value, note, tone }) => (
        <div key={label}>
          <dt>{label}</dt>
          <dd class={tone || undefined}>
            {value} {note && <small>{note}</small>}
          </dd>
        </div>
      ))}
    </dl>
  );
}

/** A bar beside a figure. The figure says it all, so a screen reader skips the bar. */
export function Meter({
  share,
  tone = "busy",
  children,
}: {
  share: number;
  tone?: Tone;
  children: ComponentChildren;
}): VNode {
  return (
    <span class="meter">
      <span class={`track ${tone}`} aria-hidden="true">
        <span style={{ width: `${100 * Math.min(1, share || 0)}%` }} />
      </span>
      <span>{children}</span>
    </span>
  );
}

/** A dash for nothing, so that what is there stands out. */
export function orDash(amount: number | undefined, format: (amount: number) => ComponentChildren): ComponentChildren {
  return amount ? format(amount) : <span class="faint">–</span>;
}

/** Sets the call site of `map at job.ts:12` apart from the step. */
export function StepLabel({ label }: { label: string }): VNode {
  const [, name = label, callSite] = /^(.*?) at (.*)$/s.exec(label) ?? [];
  return (
    <span class="step-label">
      <span>{name}</span> {callSite && <code>{callSite}</code>}
    </span>
  );
}
