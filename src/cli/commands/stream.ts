import { type Command, InvalidArgumentError, Option } from "commander";
import { addName, durationMs, wholeNumber } from "../arguments.js";
import { addLaunchOptions, launch } from "../launch/options.js";
import { loadQuickly } from "../load-quickly.js";
import { type SocketAddress, KAFKA_ENDS, type StreamFlags, usageErrorOf } from "../stream/flags.js";
import { IN_FORMATS, LINES, OUT_FORMATS } from "../stream/formats.js";

function address(form: string, defaultHost?: string): (text: string) => SocketAddress {
  return (text) => {
    const [, host = defaultHost, digits] = /^(?:\[?(.+?)\]?:)?(\d+)$/.exec(text) ?? [];
    const port = Number(digits);
    if (host !== undefined && port >= (defaultHost ? 0 : 1) && port <= 65535) return { host, port };
    throw new InvalidArgumentError(`Write it as ${form}, such as localhost:9900.`);
  };
}

function lineCount(text: string): number {
  if (/^\d+$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Give a whole number.");
}

const tabOrText = (text: string): string => (text === "\\t" || text === "tab" ? "\t" : text);
const noneOrText = (text: string): string | false => (text === "none" || text === "" ? false : text);
const durationOrEver = (text: string): number => (text === "Infinity" ? Infinity : durationMs(text));

export function addTo(program: Command): void {
  const command = program
    .command("stream")
    .summary("run a SQL query on a directory, a socket or Kafka, with no code")
    .description(
      "Reads a directory, a socket or Kafka, runs a query on each batch as the table `batch`, and saves or prints it.",
    )
    .option("--dir <DIR>", "read the files that are in a directory, or arrive there")
    .option("--socket <HOST:PORT>", "read the lines that a server sends", address("host:port"))
    .option("--listen <[HOST:]PORT>", "read the lines of whoever connects", address("port or host:port", "127.0.0.1"))
    .option("--kafka <BROKERS>", "read the values of --topic from these brokers, with commas between them")
    .option("--topic <TOPICS>", "one or more Kafka topics, with commas between them")
    .addOption(new Option("--from <END>", "where a first run starts in them (default: earliest)").choices(KAFKA_ENDS))
    .option("--group <ID>", "also commit the offsets to this consumer group, for tools that show lag")
    .option("--client-id <ID>", "the name by which the brokers choose a quota (default: millrace)")
    .option("--max-rate <N>", "read at most this many of their records a second", wholeNumber(1))
    .option("--kafka-tls", "connect to the brokers with TLS; a login goes in MILLRACE_KAFKA_USERNAME and _PASSWORD")
    .option("--no-fail-on-data-loss", "go on, with a warning, when Kafka has removed records that were not read")
    .addOption(new Option("--format <FORMAT>", "of the input").choices(IN_FORMATS).default(LINES))
    .option("--schema <COLUMNS>", 'such as "region STRING, amount DECIMAL(9,2)" (default: learned from the records)')
    .addOption(new Option("--query <SQL>", "the query (default: SELECT * FROM batch)").conflicts("queryFile"))
    .option("--query-file <FILE>", "a file that holds the query")
    .option("--out <PREFIX>", "write each batch that has rows to PREFIX-<time in ms> (default: print)")
    .addOption(new Option("--out-format <FORMAT>", "of the output (default: parquet)").choices(OUT_FORMATS))
    .option("--checkpoint <DIR>", "keep progress here, so that a restart loses and repeats nothing")
    .option("--keep-history <TIME>", "how far back millrace rewind can go, such as 7d (default: none)", durationOrEver)
    .option("--keep-receipts <TIME>", "how far back millrace inspect can see (default: 7d)", durationOrEver)
    .option("--interval <TIME>", "from one batch to the next (default: 1s)", durationMs)
    .option("--window <TIME>", "run the query on the records of this long, and not on each batch", durationMs)
    .option("--slide <TIME>", "from one window to the next (default: its length)", durationMs)
    .option("--once", "process the files or records that are there now, and end")
    .option(
      "--retry-for <TIME>",
      "keep trying a failed output for this long, or Infinity (default: 2s)",
      durationOrEver,
    )
    .option("--dead-letters <DIR>", "where bad records go (default: beside the checkpoint, or dead-letters)")
    .option("--warehouse <DIR>", "the directory of the catalog, whose tables the query may join")
    .option("--sql-memory <SIZE>", "what a query may hold in memory before it spills (default: 1g)")
    .option("--glob <PATTERN>", 'read only the files that match, such as "*.csv"')
    .option("--recursive", "read nested directories too")
    .option("--archive <DIR>", "move each file here once all of it is committed")
    .option("--follow", "treat the files as logs that rotate")
    .option("--rotated-to <DIR>", "where rotation moves old logs, if that is not nearby")
    .option("--settle <TIME>", "how long a file must be unchanged to count as finished", durationMs)
    .option("--poll [TIME]", "check every file this often, as a network mount needs (default TIME: 1s)", durationMs)
    .option("--encoding <NAME>", "the character set of the input (default: UTF-8)")
    .option("--delimiter <TEXT>", "between the fields of CSV (default: what each file uses)", tabOrText)
    .option("--skip-lines <N>", "the lines above the header of a CSV file (default: a title is detected)", lineCount)
    .option("--quote <CHAR>", 'what encloses a field of CSV, or none (default: ")', noneOrText)
    .option(
      "--escape <CHAR>",
      "what precedes a quote inside a quoted field (default: a quote, or \\ if a file uses it)",
    )
    .option("--comment <TEXT>", "skip the lines of CSV that begin with this, or none", noneOrText)
    .option("--null-value <TEXT>", "the field of CSV that stands for null, such as NA")
    .option("--date-format <PATTERN>", "how CSV writes dates, as in Spark, such as dd/MM/yyyy")
    .option("--timestamp-format <PATTERN>", 'how CSV writes times, such as "dd/MM/yyyy HH:mm"')
    .option("--decimal-mark <CHAR>", "what precedes a fraction in CSV (default: .)")
    .option("--grouping-mark <CHAR>", "what separates thousands in CSV")
    .option("--locale <TAG>", "sets both marks and the names of months, such as de-DE")
    .option("--no-header", "the first row of a CSV file is data")
    .option("--record-path <FIELD>", "the array of records inside a JSON wrapper, such as data or response.docs")
    .option("--forget <NAME>", "drop a source or a step from the checkpoint; may be repeated", addName);
  addLaunchOptions(command).action(async (flags: StreamFlags) => {
    const usageError = (message: string): never => command.error(`error: ${message}`);
    const message = usageErrorOf(flags);
    if (message) usageError(message);
    await launch(command, async () => {
      const { startStream } = await loadQuickly<typeof import("../stream/start.js")>(
        new URL("../stream/start.js", import.meta.url),
      );
      await startStream(flags, usageError);
    });
  });
}
