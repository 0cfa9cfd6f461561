import { checkChoice } from "../../support/options.js";
import { LOG_FORMATS, LOG_LEVELS, type LogEntry, type LogFormat, type LogLevel } from "./entry.js";
import { jsonLine, plainLine, terminalLine } from "./lines.js";

export interface LogOptions {
  /** `"text"`, the default, or `"json"` for one object on each line. The log goes to standard error. */
  readonly logFormat?: LogFormat | undefined;
  /** The lowest level to log: `"notice"` by default. At `"info"` a stream logs its start, its batches and its stop. */
  readonly logLevel?: LogLevel | undefined;
}

/** On the global object, so that a job which loads another copy of the package sees them too. */
const LOG_DEFAULTS = Symbol.for("millrace.logDefaults");
const holder = globalThis as { [LOG_DEFAULTS]?: LogOptions };

/** Sets defaults from the command line. A Context's own options override them. */
export function setLogDefaults(defaults: LogOptions): void {
  holder[LOG_DEFAULTS] = { ...holder[LOG_DEFAULTS], ...defaults };
}

/** Writes entries to standard error, at once, so that an exit loses none. */
export class Log {
  readonly format: LogFormat;
  readonly level: LogLevel;

  constructor({ logFormat, logLevel }: LogOptions = {}) {
    const defaults = holder[LOG_DEFAULTS];
    this.format = checkChoice("logFormat", logFormat ?? defaults?.logFormat ?? "text", LOG_FORMATS);
    this.level = checkChoice("logLevel", logLevel ?? defaults?.logLevel ?? "notice", LOG_LEVELS);
  }

  shows(level: LogLevel): boolean {
    return LOG_LEVELS.indexOf(level) >= LOG_LEVELS.indexOf(this.level);
  }

  write(entry: LogEntry): void {
    if (!this.shows(entry.level)) return;
    const lineOf = this.format === "json" ? jsonLine : process.stderr.isTTY ? terminalLine : plainLine;
    process.stderr.write(`${lineOf(entry, new Date())}\n`);
  }

  warn(message: string): void {
    this.write({ level: "warn", kind: "warning", message });
  }
}
