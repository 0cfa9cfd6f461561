import type { VNode } from "preact";
import { useContext } from "preact/hooks";
import { ConnectionContext } from "./live.js";
import { Badge, type Tone } from "./parts/badge.js";
import { ThemeContext } from "./theme.js";

const SECTIONS = ["Streaming", "Receipts", "Jobs", "Storage", "Workers", "Settings"];
const STATES = {
  connecting: ["Connecting", "quiet"],
  live: ["Live", "good"],
  paused: ["Paused", "warn"],
  locked: ["Locked", "quiet"],
  ended: ["No contact", "quiet"],
} satisfies Record<string, [string, Tone]>;
const ICONS = {
  pause: "M6 3.5v9M10 3.5v9",
  play: "M5 3.2v9.6L12.6 8z",
  moon: "M13.5 9.6A5.8 5.8 0 0 1 6.4 2.5a5.8 5.8 0 1 0 7.1 7.1z",
  sun: "M8 5.3a2.7 2.7 0 1 0 0 5.4 2.7 2.7 0 0 0 0-5.4zM8 1.5v1M8 13.5v1M1.5 8h1M13.5 8h1M3.4 3.4l.7.7M11.9 11.9l.7.7M3.4 12.6l.7-.7M11.9 4.1l.7-.7",
};

function IconButton({ icon, label, onClick }: { icon: keyof typeof ICONS; label: string; onClick(): void }): VNode {
  return (
    <button type="button" class="icon-button" aria-label={label} title={label} onClick={onClick}>
      <svg viewBox="0 0 16 16" aria-hidden="true">
        <path d={ICONS[icon]} />
      </svg>
    </button>
  );
}

interface Props {
  readonly section: string;
  readonly isPaused: boolean;
  readonly onPause: () => void;
  readonly onTheme: () => void;
}

export function Header({ section, isPaused, onPause, onTheme }: Props): VNode {
  const { app, state } = useContext(ConnectionContext);
  const isDark = useContext(ThemeContext) === "dark";
  const [label, tone] = STATES[state];
  return (
    <header class="top">
      <div class="top-inner">
        <a class="brand" href="#/">
          <img src="icon.svg" alt="Millrace" width="24" height="24" />
          <span>{app?.name ?? "Millrace"}</span>
        </a>
        <nav aria-label="Pages">
          {SECTIONS.map((name) => (
            <a
              key={name}
              href={`#/${name.toLowerCase()}`}
              aria-current={name.toLowerCase() === section ? "page" : undefined}
            >
              {name}
            </a>
          ))}
          {app?.sparkUiUrl?.startsWith("http") && (
            <a href={app.sparkUiUrl} target="_blank" rel="noreferrer">
              Spark ↗
            </a>
          )}
        </nav>
        <div class="controls">
          <Badge tone={tone}>{label}</Badge>
          <IconButton
            icon={isPaused ? "play" : "pause"}
            label={isPaused ? "Resume updates" : "Pause updates"}
            onClick={onPause}
          />
          <IconButton
            icon={isDark ? "sun" : "moon"}
            label={isDark ? "Use the light theme" : "Use the dark theme"}
            onClick={onTheme}
          />
        </div>
      </div>
    </header>
  );
}
