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

/** A bar beside a number. The bar adds no information, so it is hidden from screen readers. */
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

/** Shows zero or undefined as a dash, so that other values stand out. */
export function orDash(amount: number | undefined, format: (amount: number) => ComponentChildren): ComponentChildren {
  return amount ? format(amount) : <span class="faint">–</span>;
}

/** Styles the call site in a label such as `map at job.ts:12` differently from the step's name. */
export function StepLabel({ label }: { label: string }): VNode {
  const [, name = label, callSite] = /^(.*?) at (.*)$/s.exec(label) ?? [];
  return (
    <span class="step-label">
      <span>{name}</span> {callSite && <code>{callSite}</code>}
    </span>
  );
}
