// The sink behind the saveAs...Files methods of a DStream, such as saveAsTextFiles.
import {
  checkBoolean,
  checkOptions,
  checkText,
  checkWholeNumber,
  parseDuration,
  type Dataset,
  type DirectoryWriter,
  type Duration,
  type Sink,
} from "../../src/connectors/index.js";
import { BatchDirectorySink, type Retention } from "./batch-directory-sink.js";

export interface BatchDirectoryOptions {
  /** Writes no directory for a batch with no records. */
  readonly skipEmpty?: boolean | undefined;
  /** Removes this output's directories beyond the newest `count`, or older than `age`. By default all stay. */
  readonly retain?: { readonly count?: number | undefined; readonly age?: Duration | undefined } | undefined;
}

export const BATCH_DIRECTORY_OPTIONS = ["skipEmpty", "retain"];

function retentionOf(retain: BatchDirectoryOptions["retain"]): Retention | undefined {
  if (retain === undefined) return undefined;
  checkOptions("retain", retain, ["count", "age"]);
  return {
    count: retain.count === undefined ? Infinity : checkWholeNumber("The count of retain", retain.count, 1),
    ageMs: retain.age === undefined ? Infinity : parseDuration("The age of retain", retain.age),
  };
}

/** `owner` is the API method to name in error messages. */
export function batchDirectorySink(
  owner: string,
  { prefix, suffix }: { readonly prefix: string; readonly suffix: string | undefined },
  options: BatchDirectoryOptions,
  writer: DirectoryWriter,
): Sink<Dataset<unknown>> {
  return new BatchDirectorySink({
    owner,
    prefix: checkText(`The prefix given to ${owner}`, prefix),
    suffix,
    retention: retentionOf(options.retain),
    skipEmpty: checkBoolean("skipEmpty", options.skipEmpty ?? false),
    writer,
  });
}
