import { Command, Option } from "commander";
import { LOG_FORMATS, LOG_LEVELS, type LogEntry, type LogFormat, type LogLevel } from "../../monitor/log/entry.js";
import { jsonLine } from "../../monitor/log/lines.js";
import { Log, setLogDefaults } from "../../monitor/log/log.js";
import { lazy } from "../../support/lazy.js";
import { interceptWrites } from "../../support/terminal.js";

/**
 * `--log-format` and `--log-level`. They apply as soon as they are parsed, so that a usage error is logged in that
 * format.
 */
export function addLogOptions(command: Command): Command {
  return command
    .addOption(
      new Option("--log-format <FORMAT>", "json for one object on each line (default: text)").choices(LOG_FORMATS),
    )
    .addOption(new Option("--log-level <LEVEL>", "the least that is logged (default: notice)").choices(LOG_LEVELS))
    .on("option:log-format", (logFormat: LogFormat) => {
      setLogDefaults({ logFormat });
      if (logFormat === "json") keepStandardErrorJson();
    })
    .on("option:log-level", (logLevel: LogLevel) => setLogDefaults({ logLevel }));
}

/** Applies the log options in the arguments of a program that parses the rest itself. */
export function applyLogOptionsIn(args: string[]): void {
  addLogOptions(new Command()).exitOverride().parseOptions(args);
}

/** Wraps each other write to standard error in a JSON entry: Node's warnings, usage errors and the job's own output. */
const keepStandardErrorJson = lazy(() =>
  interceptWrites(process.stderr, (chunk) => {
    const text = Buffer.from(chunk).toString();
    if (new Log().format !== "json" || isJsonLines(text)) return chunk;
    return text.trim() === "" ? "" : `${jsonLine(entryOf(text.trimEnd()), new Date())}\n`;
  }),
);

function entryOf(text: string): LogEntry {
  const [, label, message] = /^(?:(error|warning): )?(.*)$/s.exec(text)!;
  if (label === "error") return { level: "error", kind: "failure", message };
  if (label === "warning") return { level: "warn", kind: "warning", message };
  return { level: "notice", kind: "stderr", message };
}

/** Whether text is already JSON lines, from our log or from the job's own logger. */
function isJsonLines(text: string): boolean {
  if (!text.endsWith("}\n")) return false;
  try {
    return text
      .slice(0, -1)
      .split("\n")
      .every((line) => line.startsWith("{") && JSON.parse(line));
  } catch {
    return false;
  }
}
