import { DIRECTORY_OPTION_NAMES, directorySource, type DirectoryOptions } from "../../../sources/directory/index.js";
import { MAIL_LAYOUT } from "../../mail/layout.js";
import { MAIL_OPTIONS, type MailOptions, mailSettings } from "../../mail/options.js";
import { mailNode } from "../../mail/plan.js";
import type { MailField } from "../../mail/record.js";
import type { PlanNode } from "../../plan/node.js";
import type { Origin } from "../../plan/origin.js";
import { absolutePath, type FileRange } from "../../storage/index.js";
import type { Source } from "../../streaming/source.js";
import { splitOptions } from "./split-options.js";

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
  return directorySource(origin.name, path, { ...watching, recursive }, { read, cut: "whole" }, MAIL_LAYOUT);
}
