// The three formats of a log line. Each returns exactly one line, whatever the entry's text contains.
import { errorMessage, errorStack } from "../../support/errors.js";
import { asOneLine, safeJson } from "../../support/show.js";
import { type Colour, paint } from "../../support/terminal.js";
import type { LogEntry, LogLevel } from "./entry.js";

const COLOURS: Record<LogLevel, Colour> = {
  debug: "grey",
  info: "green",
  notice: "cyan",
  warn: "yellow",
  error: "red",
};

export function plainLine({ message }: LogEntry): string {
  return `millrace: ${asOneLine(message)}`;
}

export function terminalLine({ level, message }: LogEntry, time: Date): string {
  const clock = time.toTimeString().slice(0, "00:00:00".length);
  return `${paint("grey", clock)} ${paint(COLOURS[level], level.padEnd("notice".length))} ${asOneLine(message)}`;
}

export function jsonLine({ level, kind, message, fields }: LogEntry, time: Date): string {
  const head = { time: time.toISOString(), level, message, kind };
  const { error, ...rest } = { error: undefined, ...fields };
  // Any value can be thrown, and many do not serialize to JSON.
  const thrown = error === undefined ? undefined : { message: errorMessage(error), stack: errorStack(error) };
  // `head` is spread twice: first for the order of keys, and last so that an event's `time` or `message` cannot replace
  // it.
  return safeJson({ ...head, ...rest, error: thrown, ...head });
}
