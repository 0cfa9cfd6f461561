import type { CliFormatOptions } from "../../formats/definition.js";
import { NOTATION_OPTIONS } from "../../formats/notation/options.js";
import { formatNamed } from "../../formats/registry.js";
import { formatsWithFlag, LINE_FORMATS } from "./formats.js";

export const KAFKA_ENDS = ["earliest", "latest"] as const;
export const DEFAULT_INTERVAL_MS = 1000;
const DIRECTORY_FLAGS = ["glob", "recursive", "archive", "follow", "settle", "poll"] as const;
export const FIELD_FLAGS = ["quote", "escape", "comment", "nullValue", ...NOTATION_OPTIONS] as const;

export interface SocketAddress {
  readonly host: string;
  readonly port: number;
}

/** Times are in milliseconds. */
export interface StreamFlags extends CliFormatOptions {
  readonly dir?: string;
  readonly socket?: SocketAddress;
  readonly listen?: SocketAddress;
  readonly kafka?: string;
  readonly topic?: string;
  readonly from?: (typeof KAFKA_ENDS)[number];
  readonly group?: string;
  readonly kafkaTls?: boolean;
  readonly clientId?: string;
  readonly maxRate?: number;
  readonly failOnDataLoss?: boolean;
  readonly format: string;
  readonly schema?: string;
  readonly query?: string;
  readonly queryFile?: string;
  readonly out?: string;
  readonly outFormat?: string;
  readonly checkpoint?: string;
  readonly keepHistory?: number;
  readonly keepReceipts?: number;
  readonly interval?: number;
  readonly window?: number;
  readonly slide?: number;
  readonly once?: boolean;
  readonly retryFor?: number;
  readonly deadLetters?: string;
  readonly glob?: string;
  readonly recursive?: boolean;
  readonly archive?: string;
  readonly follow?: boolean;
  readonly rotatedTo?: string;
  readonly settle?: number;
  readonly poll?: number | true;
  readonly header: boolean;
  readonly forget?: readonly string[];
}

/** Such as "text, json or csv". */
const anyOf = (names: readonly string[]): string => names.join(", ").replace(/, ([^,]*)$/, " or $1");

/** Such as `--null-value` for `nullValue`. */
export const flagOf = (option: string): string => `--${option.replace(/[A-Z]/g, "-$&").toLowerCase()}`;

/** The message for the first rule that this combination of flags breaks, if any. */
export function usageErrorOf(flags: StreamFlags): string | undefined {
  const { dir, socket, listen, kafka, format } = flags;
  const has = (name: keyof StreamFlags): boolean => flags[name] !== undefined;
  const forFiles = ([...DIRECTORY_FLAGS, "once"] as const).find(has);
  const forFilesAlone = ([...DIRECTORY_FLAGS, "encoding", "skipLines"] as const).find(has);
  const isForKafka =
    (["topic", "from", "group", "kafkaTls", "clientId", "maxRate"] as const).some(has) ||
    flags.failOnDataLoss === false;
  const isKafka = kafka !== undefined;
  const isSocket = dir === undefined && !isKafka;
  const { title } = formatNamed(format);
  const takes = (flag: keyof CliFormatOptions): boolean => formatsWithFlag(flag).includes(format);
  const needsFiles = !LINE_FORMATS.includes(format);
  const needsHeader = takes("header") && !has("schema");
  const rules: [isBroken: boolean, message: string][] = [
    [
      [dir, socket, listen, kafka].filter((each) => each !== undefined).length !== 1,
      "Give one of --dir, --socket, --listen and --kafka.",
    ],
    [isKafka && !has("topic"), "--kafka needs --topic."],
    [
      !isKafka && isForKafka,
      "--topic, --from, --group, --client-id, --max-rate, --kafka-tls and --no-fail-on-data-loss are for --kafka.",
    ],
    [
      isKafka && forFilesAlone !== undefined,
      "--glob, --recursive, --archive, --follow, --settle, --poll, --encoding and --skip-lines are not for --kafka.",
    ],
    [isKafka && needsFiles, `The values of a topic are read as text, so --format is ${anyOf(LINE_FORMATS)}.`],
    [isKafka && needsHeader, `${title} in a topic has no header. Name its columns with --schema.`],
    [isSocket && forFiles !== undefined, `--${forFiles} is for --dir, and means nothing for a socket.`],
    [isSocket && needsFiles, `A socket carries lines, so its --format is ${anyOf(LINE_FORMATS)}.`],
    [isSocket && needsHeader, `${title} over a socket has no header. Name its columns with --schema.`],
    [
      (has("delimiter") && !takes("delimiter")) || (!flags.header && !takes("header")),
      `--delimiter and --no-header are for --format ${anyOf(formatsWithFlag("delimiter"))}.`,
    ],
    [
      has("skipLines") && (isSocket || !takes("skipLines")),
      `--skip-lines is for --dir with --format ${anyOf(formatsWithFlag("skipLines"))}.`,
    ],
    ...FIELD_FLAGS.map((name): [boolean, string] => [
      has(name) && !takes(name),
      `${flagOf(name)} is for --format ${anyOf(formatsWithFlag(name))}.`,
    ]),
    [has("encoding") && !takes("encoding"), `${title} is always UTF-8. Leave out --encoding.`],
    [
      has("recordPath") && !takes("recordPath"),
      `--record-path is for --format ${anyOf(formatsWithFlag("recordPath"))}.`,
    ],
    [has("outFormat") && !has("out"), "--out-format needs --out, which says where to write."],
    [has("keepHistory") && !has("checkpoint"), "--keep-history needs --checkpoint, where the history is kept."],
    [has("rotatedTo") && !has("follow"), "--rotated-to needs --follow."],
    [has("slide") && !has("window"), "--slide needs --window."],
    [
      (flags.slide ?? 0) > (flags.window ?? Infinity),
      "--slide is longer than --window, so the records between windows would be lost. Swap them, or leave out --slide.",
    ],
    [flags.interval === 0, "--interval must be at least 1ms."],
  ];
  return rules.find(([isBroken]) => isBroken)?.[1];
}
