// The driver's side of `millrace mail import`.
import type { Driver } from "../backends/driver.js";
import { operatorNode } from "../builders/narrow.js";
import { type AvroCodec, avroOutput } from "../formats/index.js";
import { absolutePath, closedFiles, joinPath, stageDirectory } from "../storage/index.js";
import { sumOf } from "../support/arrays.js";
import { importPart, type ImportedPart, type Period, type Rejection, SAMPLE_SIZE } from "./import-part.js";
import { type MailOptions, mailSettings } from "./options.js";
import { planMailSplits, usualPartitionCount } from "./plan.js";
import { MAIL_RECORD_SCHEMA } from "./record.js";
import { listMail, SET_ASIDE_FOLDER } from "./tree.js";

export interface ImportOptions extends Pick<MailOptions, "maxMessageSize" | "maxDepth"> {
  readonly input: string;
  readonly output: string;
  readonly partitionBy?: Period | undefined;
  readonly codec?: AvroCodec | undefined;
  readonly signal?: AbortSignal | undefined;
}

export interface ImportSummary {
  /** `written` and `setAside` together. */
  readonly read: number;
  readonly written: number;
  readonly setAside: number;
  readonly output: string;
  /** The directory that lists all that was set aside, if anything was. */
  readonly setAsidePath: string | null;
  readonly firstSetAside: readonly Rejection[];
}

const ORIGIN = { name: "mail import", callSite: "the command line" };

/** Parses each message once, and publishes the records and the list of what was set aside together. */
export async function importMail(driver: Driver, options: ImportOptions): Promise<ImportSummary> {
  const { input, output, partitionBy, codec, signal, ...limits } = options;
  const { engine } = driver;
  const settings = mailSettings(ORIGIN.name, limits);
  const format = avroOutput(ORIGIN.name, { schema: MAIL_RECORD_SCHEMA, codec });
  const warn = (message: string): void => engine.warn(message);
  const files = closedFiles(listMail(input, warn), warn);
  const partitions = planMailSplits(files, usualPartitionCount(files, engine.backend.parallelism));
  const directory = await stageDirectory(output, "refuse", warn);
  try {
    const { stagingPath } = directory;
    const node = operatorNode(ORIGIN, importPart, [], {
      countPartitions: () => Math.max(1, partitions.length),
      dataFor: (partition) => ({ splits: partitions[partition] ?? [], settings, stagingPath, format, partitionBy }),
    });
    const parts = (await driver.submit(node).records({ signal })) as ImportedPart[];
    await directory.commit(parts.flatMap(({ names }) => names));
    return summaryOf(parts, absolutePath(output));
  } catch (error) {
    await directory.abort();
    throw error;
  }
}

function summaryOf(parts: readonly ImportedPart[], output: string): ImportSummary {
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
