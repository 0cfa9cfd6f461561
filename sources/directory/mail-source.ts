import { DIRECTORY_OPTION_NAMES, directorySource, type DirectoryOptions } from "./index.js";
import { framingOf } from "../../src/formats/index.js";
import { MAIL_LAYOUT } from "../../src/mail/layout.js";
import { MAIL_OPTIONS, type MailOptions, mailSettings } from "../../src/mail/options.js";
import { mailNode } from "../../src/mail/plan.js";
import type { MailField } from "../../src/mail/record.js";
import type { PlanNode } from "../../src/plan/node.js";
import type { Origin } from "../../src/plan/origin.js";
import { absolutePath, type FileRange } from "../../src/storage/index.js";
import type { Source } from "../../src/streaming/source.js";
import { splitOptions } from "../../src/api/stream/split-options.js";

export type MailStreamOptions<Field extends MailField = MailField> = MailOptions<Field> & DirectoryOptions;

export const MAIL_STREAM_OPTIONS = [...DIRECTORY_OPTION_NAMES, ...MAIL_OPTIONS];

/** The directory source, with the rules of a mail tree. */
export function mailSource(
  origin: Origin,
  path: string,
  options: MailStreamOptions,
  minPartitions: number,
): Source<PlanNode> {
  const names = [DIRECTORY_OPTION_NAMES, MAIL_OPTIONS] as const;
  const [watching, reading] = splitOptions<[DirectoryOptions, MailOptions]>(origin.name, options, names);
  const settings = mailSettings(origin.name, { ...reading, onBadRecord: reading.onBadRecord ?? "skip" });
  const root = absolutePath(path);
  const read = (ranges: readonly FileRange[]): PlanNode =>
    mailNode(origin, () => ranges.map((range) => ({ ...range, root })), settings, {
      minPartitions,
      findsAllFailures: true,
    });
  const recursive = watching.recursive ?? true;
  return directorySource(origin.name, path, { ...watching, recursive }, { read, framing: framingOf() }, MAIL_LAYOUT);
}
