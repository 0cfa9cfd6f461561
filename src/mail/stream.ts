// What the directory source needs in order to watch a tree of mail.
import { Scan } from "../connectors/scan.js";
import { framingOf, type Framing } from "../formats/index.js";
import type { FileRange } from "../storage/index.js";
import { MAIL_LAYOUT } from "./layout.js";
import { mailSettings, type MailOptions } from "./options.js";
import { mailNode } from "./plan.js";

interface MailTree {
  readonly layout: typeof MAIL_LAYOUT;
  readonly framing: Framing;
  scan(root: string, ranges: readonly FileRange[]): Scan<unknown>;
}

/** `owner` is the method that errors name. */
export function mailTree(owner: string, options: MailOptions, minPartitions: number, withOrigin: boolean): MailTree {
  const settings = mailSettings(owner, { ...options, onBadRecord: options.onBadRecord ?? "skip" });
  return {
    layout: MAIL_LAYOUT,
    framing: framingOf(),
    scan: (root, ranges) =>
      new Scan(({ origin, validate }) =>
        mailNode(origin, () => ranges.map((range) => ({ ...range, root })), settings, {
          minPartitions,
          findsAllFailures: true,
          validate,
          withOrigin,
        }),
      ),
  };
}
