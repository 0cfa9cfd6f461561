/** From the least urgent. A `notice` is logged by default although nothing is wrong, such as the console's address. */
export const LOG_LEVELS = ["debug", "info", "notice", "warn", "error"] as const;
export const LOG_FORMATS = ["text", "json"] as const;

export type LogLevel = (typeof LOG_LEVELS)[number];
export type LogFormat = (typeof LOG_FORMATS)[number];

export interface LogEntry {
  readonly level: LogLevel;
  /** The kind of event, for a program to select by. */
  readonly kind: string;
  readonly message: string;
  /** Extra fields, which only the JSON format includes. */
  readonly fields?: object;
}
