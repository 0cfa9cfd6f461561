// The library's messages name its options, which on the command line are flags.
import type { StreamingContext } from "../../api/stream/streaming-context.js";
import { Log } from "../../monitor/log/log.js";
import { errorMessage, MillraceError } from "../../support/errors.js";
import { FIELD_FLAGS, flagOf } from "./flags.js";

const HINTS: readonly (readonly [mention: RegExp, hint: string])[] = [
  [/\{ skipLines: \d+ \}|The skipLines option/, "skipLines is --skip-lines N"],
  [/\{ recursive: true \}/, "recursive is --recursive"],
  [/\b[Ss]et settle\b/, "settle is --settle TIME, and afterRead is --archive DIR"],
  [/^afterRead /, "afterRead is --archive DIR"],
  [/\{ follow: true \}|follow and afterRead/, "follow is --follow"],
  [/\brotatedTo\b/, "rotatedTo is --rotated-to DIR"],
  [/in the glob, as in/, "the glob is --glob PATTERN"],
  [/\bretryFor\b/, "retryFor is --retry-for TIME"],
  [/\brecordPath\b/, "recordPath is --record-path FIELD"],
  [/\{ encoding: |the encoding option/, "encoding is --encoding NAME"],
  [/the delimiter option/, "delimiter is --delimiter TEXT"],
  [/If it is gone for good, give the StreamingContext \{ forget: /, "forget is --forget NAME"],
  [/give the step a new name and/, "a window can be replaced: run once with --forget window and no --window"],
  [/\{ failOnDataLoss: false \}/, "that is --no-fail-on-data-loss"],
  [
    /tls and sasl|needs tls|in sasl\./,
    "tls is --kafka-tls, and sasl is MILLRACE_KAFKA_USERNAME, _PASSWORD and _MECHANISM",
  ],
  [/Give tls the ca/, "name its file in NODE_EXTRA_CA_CERTS"],
  [/the Context's sqlMemory/, "sqlMemory is --sql-memory SIZE"],
  [/so far have the columns value string\./, "each line is the one column value, unless --format is csv or json"],
];

/** The flags for the options of CSV that a message mentions, as in `{ nullValue: "NA" }` or `the dateFormat option`. */
function fieldHints(message: string): string[] {
  const mentioned = FIELD_FLAGS.filter((name) => new RegExp(`[{,] ${name}: |\\b${name} option`).test(message));
  const hints = mentioned.map((name) =>
    name === "quote" ? "quote: false is --quote none" : `${name} is ${flagOf(name)}`,
  );
  return message.includes("{ header: false }") ? [...hints, "header: false is --no-header"] : hints;
}

function hintFor(message: string): string | undefined {
  const hints = [HINTS.find(([mention]) => mention.test(message))?.[1] ?? [], fieldHints(message)].flat();
  return hints.length > 0 ? `With millrace stream, ${hints.join(", and ")}.` : undefined;
}

export function withFlagHint(error: unknown): unknown {
  const hint = hintFor(errorMessage(error));
  return hint ? new MillraceError(`${errorMessage(error)}\n${hint}`, { cause: error }) : error;
}

/** Each hint is logged once, after the first warning that needs it. */
export function logFlagHints(ssc: StreamingContext): void {
  const given = new Set<string>();
  function follow(message: string): void {
    const hint = hintFor(message);
    if (hint === undefined || given.has(hint)) return;
    given.add(hint);
    queueMicrotask(() => new Log().warn(hint));
  }
  ssc.sparkContext.events$.subscribe((event) => {
    if (event.kind === "warning") follow(event.message);
  });
  ssc.events$.subscribe((event) => {
    if (event.kind === "warning") follow(event.message);
    if (event.kind === "deadLettersWritten") follow(event.reason);
  });
}
