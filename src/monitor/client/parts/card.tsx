import type { ComponentChildren, VNode } from "preact";
import { useContext } from "preact/hooks";
import { ConnectionContext } from "../live.js";

interface CardProps {
  readonly title: ComponentChildren;
  /** Goes at the right of the title. */
  readonly aside?: ComponentChildren;
  readonly children: ComponentChildren;
}

export function Card({ title, aside, children }: CardProps): VNode {
  return (
    <section class="card">
      <header>
        <h2>{title}</h2>
        {aside}
      </header>
      {children}
    </section>
  );
}

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <p class="empty-title">{title}</p>
      <p>{children}</p>
    </div>
  );
}

/** A placeholder for missing data. It renders nothing while the data may still be loading. */
export function Absent({ what, isMissing }: { what: string; isMissing: boolean }): VNode | null {
  const { state } = useContext(ConnectionContext);
  if (!isMissing) return null;
  if (state === "ended") return <Empty title={`${what} was not loaded before the job ended`} />;
  return (
    <Empty title={`${what} is not in the history`}>The console keeps only the latest, so that it stays small.</Empty>
  );
}

interface HeadingProps {
  readonly title: ComponentChildren;
  readonly trail?: readonly (readonly [label: string, link: string])[];
  readonly children?: ComponentChildren;
}

export function Heading({ title, trail, children }: HeadingProps): VNode {
  return (
    <div class="heading">
      {trail && (
        <nav aria-label="Breadcrumb">
          {trail.map(([label, link]) => (
            <a key={link} href={link}>
              {label}
            </a>
          ))}
        </nav>
      )}
      <h1>{title}</h1>
      {children}
    </div>
  );
}
