// A dead letter as it is stored, in its batch's folder and in the checkpoint's queue.
import type { BadRecord, RecordNotes } from "../../formats/index.js";

/** What a letter says of its way back into the job. */
export interface RedriveNotes extends RecordNotes {
  /** Of `text` and of `input`, to tell which the user has edited. */
  readonly sums?: readonly [number, number];
  /** Whether its source can parse its text again, which no output would then get twice. */
  readonly fromSource?: boolean | undefined;
  /** The address of the step or output that rejected it, in `Routes`. */
  readonly step?: string | undefined;
  /** Set if that step does not run in every batch. */
  readonly slideMs?: number | undefined;
  /** The rewind in which it was written. */
  readonly rewindId?: string | undefined;
}

/** Before format 4 of the checkpoint, a letter had only `origin`, `reason` and `text`. */
export interface Letter extends BadRecord {
  /** The time of its batch, and a hash of its record. */
  readonly id?: string | undefined;
  readonly redrive?: RedriveNotes | undefined;
}

export interface QueuedLetter extends Letter {
  readonly id: string;
  readonly entry: "source" | "step";
}

export const batchTimeOf = (id: string): number => Number.parseInt(id);

/** The parts of an id: its batch's folder, and the letter's own hash. */
export const LETTER_ID = /^(-?\d+)-([0-9a-f]{8})-[0-9a-f]{16}$/;
