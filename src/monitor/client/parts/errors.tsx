import type { ComponentChildren, VNode } from "preact";
import type { ErrorView, WarningView } from "../../views/app.js";
import { formatCount } from "../../views/format.js";
import { formatTime } from "../clock.js";
import { Card } from "./card.js";

interface FailureProps {
  readonly failure: ErrorView;
  readonly isOpen?: boolean;
  /** A line above the message. */
  readonly children?: ComponentChildren;
}

export function FailureText({ failure, isOpen, children }: FailureProps): VNode {
  return (
    <div class="failure">
      {children}
      <p class="message">{failure.message}</p>
      {failure.stack && (
        <details open={isOpen}>
          <summary>Stack</summary>
          <pre tabIndex={0}>{failure.stack.replace(/^ +/gm, "")}</pre>
        </details>
      )}
    </div>
  );
}

interface ErrorCardProps {
  readonly error: ErrorView | undefined;
  readonly title?: string;
  /** Whether the stack starts closed. */
  readonly isBrief?: boolean;
}

export function ErrorCard({ error, title = "Error", isBrief }: ErrorCardProps): VNode | null {
  if (!error) return null;
  return (
    <div class="alarm">
      <Card title={title}>
        <FailureText failure={error} isOpen={!isBrief} />
      </Card>
    </div>
  );
}

export function Warnings({ notices }: { notices: readonly WarningView[] }): VNode | null {
  if (notices.length === 0) return null;
  return (
    <Card title="Warnings">
      <ul class="entries">
        {notices.map(({ time, message, count }) => (
          <li key={message}>
            <p class="message">{message}</p>
            <p class="muted">
              {count > 1 ? `${formatCount(count)} times, last at ${formatTime(time)}` : formatTime(time)}
            </p>
          </li>
        ))}
      </ul>
    </Card>
  );
}
