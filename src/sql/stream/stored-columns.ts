// The columns that a stream's query has inferred, as its step's `meta` in the checkpoint.
import type { Batch } from "../../streaming/batch.js";
import type { StateStore } from "../../streaming/state/state-store.js";
import { MillraceError } from "../../support/errors.js";
import type { Json } from "../../support/json.js";
import type { Schema } from "../schema.js";

/** Version 2 added `isLoose`, `isProvisional` and `precedents` to a column of CSV. */
const VERSION = 2;

export interface StoredColumns {
  readonly columns: Schema;
  /** The columns of the `key=value` folders. A checkpoint before format 4 has no such member. */
  readonly folders: Schema;
  /** The stream began with such a checkpoint, so its query keeps the columns that it had. */
  readonly predatesFolders?: boolean;
}

export function storedColumnsIn(batch: Batch, store: StateStore): StoredColumns {
  const meta = (batch.changes.get(store) ?? store.contents).meta as (StoredColumns & { version: number }) | null;
  if (!meta) return { columns: [], folders: [] };
  if (meta.version <= VERSION) return meta.folders ? meta : { ...meta, folders: [], predatesFolders: true };
  throw new MillraceError("A newer Millrace wrote the columns in this checkpoint. Upgrade to resume it.");
}

export function storeColumns(batch: Batch, store: StateStore, changes: Partial<StoredColumns>): void {
  const meta = { ...storedColumnsIn(batch, store), ...changes, version: VERSION };
  batch.changes.set(store, { deltas: [], meta: meta as unknown as Json });
}

export const isSame = (a: Schema, b: Schema): boolean => JSON.stringify(a) === JSON.stringify(b);
