import type { Engine } from "../backends/engine.js";
import { Provenance, Reloadable } from "../builders/provenance.js";
import { labelOf, type Origin } from "../plan/origin.js";
import type { StreamLookup } from "../streaming/graph.js";
import { isInsideAnyBatch, isInsideBatch } from "../streaming/inside-batch.js";
import type { RetryContext } from "../streaming/retry.js";
import type { StreamSettings } from "../streaming/settings.js";
import { MillraceError } from "../support/errors.js";
import type { Reloader } from "./reloader.js";

/** A private copy of a lookup's records. Nothing is ever recomputed from the files, which may have changed. */
export interface Snapshot {
  readonly recordCount: number;
  free(): void;
}

export interface LookupSettings<Copy extends Snapshot> {
  readonly engine: Engine;
  readonly origin: Origin;
  readonly stream: () => StreamSettings;
  readonly pollMs: number | undefined;
  readonly settleMs: number | undefined;
  readonly minRecords: number | undefined;
  /** Calls the user's function, and copies the records. It throws `UnfitVersion` if they cannot follow `previous`. */
  copy(previous: Copy | undefined): Promise<Copy>;
}

/** The version of a lookup that jobs and queries read. It is replaced only between batches, and while none reads it. */
export class Lookup<Copy extends Snapshot> extends Reloadable implements StreamLookup {
  readonly origin: Origin;
  /** Set while it is borrowed. */
  snapshot: Copy | undefined;
  provenance = new Provenance();
  borrowers = 0;
  private reloader: Promise<Reloader<Copy>> | undefined;
  private isClosing = false;

  constructor(readonly settings: LookupSettings<Copy>) {
    super();
    this.origin = settings.origin;
    this.provenance.lookups.add(this);
  }

  /** Keeps the version in place until the returned function is called. */
  async borrow(): Promise<() => void> {
    if (isInsideAnyBatch() && !isInsideBatch(this.settings.stream())) {
      throw new MillraceError(
        `${labelOf(this.origin)} belongs to another StreamingContext, and reloads between that one's batches. Make a lookup for each.`,
      );
    }
    while (!this.snapshot) await (await this.loadReloader()).loadFirst();
    this.borrowers++;
    return () => {
      this.borrowers--;
      if (this.isClosing) this.close();
    };
  }

  async refresh(context: RetryContext): Promise<void> {
    await (await this.loadReloader()).refresh(context);
  }

  /** `outside` is what the snapshot has from readers and lookups that the user's function did not make. */
  replace(snapshot: Copy | undefined, outside = new Provenance()): void {
    if (this.snapshot) this.noteReload();
    this.snapshot?.free();
    this.snapshot = snapshot;
    this.provenance = new Provenance().add(outside, true);
    this.provenance.lookups.add(this);
  }

  /** Frees the version. An action after the stream's end reads the files once more. */
  close(): void {
    this.isClosing = this.borrowers > 0;
    if (this.isClosing) return;
    this.replace(undefined);
    void this.reloader?.then((reloader) => reloader.discardWaiting());
  }

  private loadReloader(): Promise<Reloader<Copy>> {
    return (this.reloader ??= import("./reloader.js").then(({ Reloader }) => new Reloader(this)));
  }
}
