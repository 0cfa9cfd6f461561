// The command line that every example shares.
import { constants } from "node:os";
import { Command, InvalidArgumentError, Option } from "commander";
import { Context, type ContextOptions, MillraceError } from "millrace";
import { type ExampleName, SUMMARIES } from "./catalog.js";

const EXIT_USAGE = 2;

export interface CommonOptions extends Pick<ContextOptions, "logFormat" | "logLevel"> {
  readonly inpath?: string;
  readonly outpath?: string;
  readonly master?: string;
  readonly quiet?: boolean;
  readonly ui: boolean;
  readonly uiPort?: number;
  readonly uiHost?: string;
}

export interface Usage {
  readonly name: ExampleName;
  /** The help for `--inpath`, if the example reads anything, and for `--outpath`. */
  readonly input?: string;
  readonly output: string;
  readonly options?: readonly Option[];
  readonly contextOptions?: (options: CommonOptions) => ContextOptions;
}

export function wholeNumber(text: string): number {
  if (/^\d+$/.test(text) && Number.isSafeInteger(Number(text))) return Number(text);
  throw new InvalidArgumentError("It must be a whole number.");
}

/** Commander allows two names for an option, so a third name is a hidden option that sets the same attribute. */
export function alias(flag: string, option: Option): [Option, Option] {
  option.description += `; also ${flag}`;
  const hidden = new Option(`${flag} <value>`).hideHelp();
  hidden.attributeName = () => option.attributeName();
  return [option, option.parseArg ? hidden.argParser(option.parseArg) : hidden];
}

export function terminateOptions(): Option[] {
  const option = new Option("--terminate <N>", "stop after N seconds; 0 for never");
  return alias("--term", option.argParser(wholeNumber).default(30));
}

function parseCommandLine({ name, input, output, options = [] }: Usage): Command {
  const command = new Command(`millrace example ${name}`)
    .description(SUMMARIES[name])
    .showHelpAfterError("Add --help to see the usage.")
    .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : EXIT_USAGE));
  const all = [
    ...(input === undefined ? [] : alias("--in", new Option("-i, --inpath <PATH>", input))),
    ...alias("--out", new Option("-o, --outpath <PATH>", output)),
    ...options,
    new Option("-m, --master <URL>", "local, local[K] or local[*], or a Spark cluster"),
    new Option("-q, --quiet", "print nothing but warnings and errors"),
    new Option("--no-ui", "serve no web console"),
    new Option("--ui-port <PORT>", "the console's port (default: 4040, or the next free one)").argParser(wholeNumber),
    new Option("--ui-host <HOST>", "the console's address; any but 127.0.0.1 needs MILLRACE_UI_TOKEN"),
    new Option("--log-format <FORMAT>", "text, or json for one object on each line"),
    new Option("--log-level <LEVEL>", "debug, info, notice, warn or error"),
  ];
  for (const option of all) command.addOption(option);
  return command.parse();
}

/** Without any console flag this returns undefined, so the default of `millrace example` applies: the console is on. */
function uiOptionOf({ ui, uiPort: port, uiHost: host }: CommonOptions): ContextOptions["ui"] {
  if (!ui) return false;
  return port === undefined && host === undefined ? undefined : { port, host };
}

function createContext(command: Command, { name, contextOptions }: Usage): Context {
  const options = command.opts<CommonOptions>();
  const { master, quiet, logFormat, logLevel = quiet ? "warn" : undefined } = options;
  try {
    const ui = uiOptionOf(options);
    return new Context({
      appName: name,
      master,
      logFormat,
      logLevel,
      ui,
      sqlDialect: "spark",
      ...contextOptions?.(options),
    });
  } catch (error) {
    if (error instanceof MillraceError) command.error(`error: ${error.message}`);
    throw error;
  }
}

/**
 * A signal's default action would skip the exit handlers that remove temporary input. A started stream has its own
 * handler.
 */
function exitOnSignals(): void {
  for (const signal of ["SIGINT", "SIGTERM"] as const) {
    process.on(signal, () => {
      if (process.listenerCount(signal) === 1) process.exit(128 + constants.signals[signal]);
    });
  }
}

/** Reads the command line, and runs a job with a Context that is stopped after it. */
export function runExample<Options extends CommonOptions>(
  usage: Usage,
  job: (sc: Context, options: Options) => Promise<void>,
): void {
  const command = parseCommandLine(usage);
  const sc = createContext(command, usage);
  exitOnSignals();
  // A failure is left uncaught, for `millrace` to report.
  void job(sc, command.opts<Options>()).finally(() => sc.stop());
}
