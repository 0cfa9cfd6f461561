// The sources behind socketTextStream and socketServerStream: the received lines, decoded on the workers.
import {
  MIB,
  MillraceError,
  splitEvenly,
  splitOptions,
  sumOf,
  textInputFormat,
  type Scan,
  type Source,
  type TextOptions,
} from "../../src/connectors/index.js";
import { SOCKET_OPTION_NAMES, SOCKET_SERVER_OPTION_NAMES } from "./options.js";
import type { SocketOptions, SocketServerOptions } from "./options.js";
import type { ChunkReader } from "./socket-source.js";
import { socketClientSource, socketServerSource, type Listening } from "./create-source.js";

const LINE_OPTIONS = ["encoding", "maxRecordSize"];
export const SOCKET_TEXT_OPTIONS = [...SOCKET_OPTION_NAMES, ...LINE_OPTIONS];
export const SOCKET_SERVER_TEXT_OPTIONS = [...SOCKET_SERVER_OPTION_NAMES, ...LINE_OPTIONS];

/** A task's bytes are copied to its worker, so a partition is kept small. */
const MAX_PARTITION_BYTES = 16 * MIB;

/** Returns the function that divides a batch's lines among the workers, in order. `origin` names them in dead letters. */
function lineScanner(
  owner: string,
  options: TextOptions,
  workerCount: number,
  origin: () => string,
): { readonly read: ChunkReader<Scan<unknown>> } & Pick<Source<Scan<unknown>>, "readLetters"> {
  const format = textInputFormat(owner, { ...options, onBadRecord: "skip" });
  const { encoding } = format.framing;
  if (/^(utf-?(16|32)|ucs)/i.test(encoding ?? "")) {
    throw new MillraceError(`${owner} cannot cut ${encoding} into lines. Have the sender use UTF-8.`);
  }
  const read: ChunkReader<Scan<unknown>> = (chunks, arrivals, senders) => {
    const rounds = Math.ceil(sumOf(chunks, ({ length }) => length) / (MAX_PARTITION_BYTES * workerCount));
    const received = chunks.map((bytes, index) => ({
      bytes,
      origin: origin(),
      arrivals: arrivals?.[index],
      senders: senders?.[index],
    }));
    const bounds = splitEvenly(0, chunks.length, Math.min(chunks.length, rounds * workerCount));
    const partitions = bounds.map(([from, until]) => received.slice(from, until));
    return format.scanBytes(partitions);
  };
  return { read, readLetters: format.scanLetters };
}

export function socketClientText(
  host: string,
  port: number,
  options: SocketOptions & TextOptions,
  workerCount: number,
  withOrigin = false,
): Source<Scan<unknown>> {
  const owner = "socketTextStream";
  const names = [SOCKET_OPTION_NAMES, LINE_OPTIONS] as const;
  const [socket, lines] = splitOptions<[SocketOptions, TextOptions]>(owner, options, names);
  const { read, readLetters } = lineScanner(owner, lines, workerCount, (): string => source.description);
  const source = socketClientSource(host, port, { ...socket, withOrigin }, read);
  return Object.assign(source, { readLetters });
}

export function socketServerText(
  options: SocketServerOptions & TextOptions,
  workerCount: number,
  withOrigin = false,
): Source<Scan<unknown>> & Listening {
  const owner = "socketServerStream";
  const names = [SOCKET_SERVER_OPTION_NAMES, LINE_OPTIONS] as const;
  const [socket, lines] = splitOptions<[SocketServerOptions, TextOptions]>(owner, options, names);
  const { read, readLetters } = lineScanner(owner, lines, workerCount, (): string => source.description);
  const source = socketServerSource({ ...socket, withOrigin }, read, workerCount);
  return Object.assign(source, { readLetters });
}
