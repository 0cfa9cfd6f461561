// The driver's side of `millrace mail import`.
import type { Driver } from "../backends/driver.js";
import { operatorNode } from "../builders/narrow.js";
import { type AvroCodec, avroOutput } from "../formats/index.js";
import { absolutePath, closedFiles, joinPath, stageDirectory } from "../storage/index.js";
import { sumOf } from "../support/arrays.js";
import {
  importPartition,
  type PartitionSummary,
  type Period,
  type BadRecordSummary,
  SAMPLE_SIZE,
} from "./import-task.js";
import { type MailOptions, mailSettings } from "./options.js";
import { planMailSplits, defaultPartitionCount } from "./plan.js";
import { MAIL_RECORD_SCHEMA } from "./record.js";
import { listMail, SET_ASIDE_FOLDER } from "./listing.js";

export interface ImportOptions extends Pick<MailOptions, "maxMessageSize" | "maxDepth"> {
  readonly input: string;
  readonly output: string;
  readonly partitionBy?: Period | undefined;
  readonly codec?: AvroCodec | undefined;
  readonly signal?: AbortSignal | undefined;
}

export interface ImportSummary {
  /** The sum of `written` and `setAside`. */
  readonly read: number;
  readonly written: number;
  readonly setAside: number;
  readonly output: string;
  /** The directory of bad records, or `null` if there were none. */
  readonly setAsidePath: string | null;
  readonly firstSetAside: readonly BadRecordSummary[];
}

const ORIGIN = { name: "mail import", callSite: "the command line" };

/** Parses each message once, and commits the records and the bad records together. */
export async function importMail(driver: Driver, options: ImportOptions): Promise<ImportSummary> {
  const { input, output, partitionBy, codec, signal, ...limits } = options;
  const { engine } = driver;
  const settings = mailSettings(ORIGIN.name, limits);
  const format = avroOutput(ORIGIN.name, { schema: MAIL_RECORD_SCHEMA, codec });
  const warn = (message: string): void => engine.warn(message);
  engine.backend.prestart?.();
  const files = closedFiles(listMail(input, warn), warn);
  const partitions = planMailSplits(files, defaultPartitionCount(files, engine.backend.parallelism));
  const directory = await stageDirectory(output, "refuse", warn);
  try {
    const { stagingPath } = directory;
    const node = operatorNode(ORIGIN, importPartition, [], {
      countPartitions: () => Math.max(1, partitions.length),
      dataFor: (partition) => ({ splits: partitions[partition] ?? [], settings, stagingPath, format, partitionBy }),
    });
    const parts = (await driver.submit(node).records({ signal })) as PartitionSummary[];
    await directory.commit(parts.flatMap(({ names }) => names));
    return summaryOf(parts, absolutePath(output));
  } catch (error) {
    await directory.abort();
    throw error;
  }
}

function summaryOf(parts: readonly PartitionSummary[], output: string): ImportSummary {
  const written = sumOf(parts, (part) => part.written);
  const setAside = sumOf(parts, (part) => part.setAside);
  return {
    read: written + setAside,
    written,
    setAside,
    output,
    setAsidePath: setAside > 0 ? joinPath(output, SET_ASIDE_FOLDER) : null,
    firstSetAside: parts.flatMap(({ sample }) => sample).slice(0, SAMPLE_SIZE),
  };
}
