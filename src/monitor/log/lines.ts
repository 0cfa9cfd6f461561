// The three looks of a log line. Each gives exactly one line, whatever the entry's text holds.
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
  // Anything can be thrown, and much of it has no JSON.
  const thrown = error === undefined ? undefined : { message: errorMessage(error), stack: errorStack(error) };
  // The head comes first, and an event's own `time` or `message` does not replace it.
  return safeJson({ ...head, ...rest, error: thrown, ...head });
}
