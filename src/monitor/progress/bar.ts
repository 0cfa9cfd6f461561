import { asOneLine } from "../../support/show.js";
import { paint } from "../../support/terminal.js";

/** One stage of a job, at one moment. */
export interface StageProgress {
  readonly label: string;
  /** From 1. */
  readonly number: number;
  readonly stageCount: number;
  /** From 0 to 1. */
  readonly share: number;
  readonly records: number;
  readonly elapsedMs: number;
}

const [MIN_BAR_COLUMNS, MAX_BAR_COLUMNS] = [5, 24];
/** Before this much time has passed, an estimate of the time left mostly reflects start-up cost. */
const MIN_ESTIMATE_MS = 500;
const GAP = "  ";

/** Such as `━━━━━━────  61%  1.2M records/s  8s left  stage 1/2: reduceByKey at job.ts:12`. */
export function barOf(progress: StageProgress, columns: number): string {
  const { label, number, stageCount, share, records, elapsedMs } = progress;
  const width = Math.max(MIN_BAR_COLUMNS, Math.min(MAX_BAR_COLUMNS, Math.floor(columns / 5)));
  const filled = Math.floor(share * width);
  const words = [
    `${Math.floor(share * 100)}%`.padStart("100%".length),
    ...(records > 0 && elapsedMs > 0 ? [`${roughCount((records / elapsedMs) * 1000)} records/s`] : []),
    timeOf(progress),
    `${stageCount > 1 ? `stage ${number}/${stageCount}: ` : ""}${asOneLine(label)}`,
  ].join(GAP);
  const room = Math.max(0, columns - width - 2);
  return `${paint("cyan", "━".repeat(filled))}${paint("grey", "─".repeat(width - filled))} ${words.slice(0, room)}`;
}

/** The estimated time left, or the elapsed time if there is no basis for an estimate. */
function timeOf({ share, elapsedMs }: StageProgress): string {
  const canEstimate = share > 0 && share < 1 && elapsedMs >= MIN_ESTIMATE_MS;
  return canEstimate ? `${roughTime((elapsedMs * (1 - share)) / share)} left` : `${roughTime(elapsedMs)} so far`;
}

function roughCount(count: number): string {
  return count.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 });
}

function roughTime(ms: number): string {
  const seconds = Math.ceil(ms / 1000);
  if (seconds < 60) return `${seconds}s`;
  const minutes = Math.floor(seconds / 60);
  return minutes < 60 ? `${minutes}m ${seconds % 60}s` : `${Math.floor(minutes / 60)}h ${minutes % 60}m`;
}
