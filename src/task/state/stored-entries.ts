// Reads a step's entries from the blocks of its deltas, without the step's code.
import { createHash } from "node:crypto";
import { inspect } from "node:util";
import { sumOf } from "../../support/arrays.js";
import { framesOf, type Block } from "../blocks/block.js";
import { decodeFrameWith } from "../codec/decode.js";
import type { Reviver } from "../codec/reviver.js";
import { standInReviver } from "../codec/stored-revivers.js";
import { hashString } from "../keys/equality.js";
import type { StateRecord } from "./keyed-state.js";
import { isTagged } from "../file-tags.js";

/**
 * What a step's records are: each key's value; changes to keys' values, or to their open windows; or the records of
 * panes, which are pairs or not.
 */
export type RecordLayout = "values" | "changes" | "windowChanges" | "pairPanes" | "panes";

export interface StoredBlock {
  readonly block: Block;
  readonly classNames: readonly string[];
  /** The time of the batch that wrote it. */
  readonly timeMs: number;
}

export interface StoredEntry {
  readonly key: unknown;
  readonly value: unknown;
  /** For a window by key, the batch time of the pane that has this part of the key's result. */
  readonly pane?: number;
}

interface ReadOptions<Stored> {
  /** It is given the stand-in of a key. */
  readonly isWanted?: ((key: unknown) => boolean) | undefined;
  /** By default, the entries are stand-ins. */
  readonly reviverOf?: (stored: Stored) => Reviver;
  readonly maxKeysInPass?: number;
}

const MAX_KEYS_IN_PASS = 500_000;
const MAX_ID_LENGTH = 64;
const WHOLE = { depth: null, maxArrayLength: null, maxStringLength: null, breakLength: Infinity, compact: true };

export const holdsChanges = (layout: RecordLayout): boolean => layout === "changes" || layout === "windowChanges";

/** All of a stand-in, with its types, on one line. */
export const standInText = (value: unknown, sorted = false): string => inspect(value, { ...WHOLE, sorted });

function idOf(key: unknown): string {
  const text = typeof key === "object" ? standInText(key, true) : `${typeof key} ${String(key)}`;
  return text.length > MAX_ID_LENGTH ? createHash("sha256").update(text, "utf16le").digest("base64") : text;
}

function entryOf(layout: RecordLayout, record: unknown, timeMs: number): StoredEntry | undefined {
  if (layout === "panes") return { key: timeMs, value: isTagged(record) ? record.row : record };
  const [key, value] = record as [unknown, unknown];
  if (layout === "values") return { key, value };
  if (layout === "pairPanes") return { key, value, pane: timeMs };
  const state = (record as StateRecord)[1];
  if (state === null) return undefined;
  if (layout === "changes") return { key, value: state[0] };
  return {
    key,
    value: (state[0] as Record<string, unknown>[]).map(({ start, end, value }) => ({ start, end, value })),
  };
}

/**
 * The entries in the blocks of one partition, which are oldest first. Changes are read newest first, so that a key's
 * first record is its latest. Only the keys of the newer blocks are remembered, a share in each pass if they are many.
 */
export function* storedEntries<Stored extends StoredBlock>(
  layout: RecordLayout,
  blocks: readonly Stored[],
  { isWanted, reviverOf, maxKeysInPass = MAX_KEYS_IN_PASS }: ReadOptions<Stored> = {},
): Generator<StoredEntry, void> {
  const isMerged = holdsChanges(layout) && blocks.length > 1;
  const newerCount = isMerged && !isWanted ? sumOf(blocks.slice(1), ({ block }) => block.count) : 0;
  const passCount = Math.max(1, Math.ceil(newerCount / maxKeysInPass));
  for (let pass = 0; pass < passCount; pass++) {
    const seen = new Set<string>();
    const isLatest = (key: unknown, stored: Stored): boolean => {
      const id = idOf(key);
      if ((passCount > 1 && (hashString(id, 0) >>> 0) % passCount !== pass) || seen.has(id)) return false;
      if (stored !== blocks[0]) seen.add(id);
      return true;
    };
    for (const stored of isMerged ? blocks.toReversed() : blocks) {
      const standIns = standInReviver(stored.classNames);
      const reviver = reviverOf?.(stored);
      for (const frame of framesOf(stored.block)) {
        const records = decodeFrameWith(frame, reviver ?? standIns);
        const keyed = reviver && (isMerged || isWanted) ? decodeFrameWith(frame, standIns) : records;
        for (const [index, record] of records.entries()) {
          const key = layout === "panes" ? stored.timeMs : (keyed[index] as unknown[])[0];
          if (isWanted?.(key) === false || (isMerged && !isLatest(key, stored))) continue;
          const entry = entryOf(layout, record, stored.timeMs);
          if (entry) yield entry;
        }
      }
    }
  }
}
