// A dead letter as it is stored, in its batch's folder and in the checkpoint's queue.
import type { BadRecord } from "../../formats/index.js";

/** Before format 4 of the checkpoint, a letter had only `origin`, `reason` and `text`. */
export interface Letter extends BadRecord {
  /** The time of its batch, and a hash of its record. */
  readonly id?: string | undefined;
}

export interface QueuedLetter extends Letter {
  readonly id: string;
  readonly entry: "source" | "step";
  /** The keys of the letters that it stands for. By default, its id. */
  readonly claims?: readonly string[] | undefined;
}

export const contentOf = ({ text, input, header }: Letter): string => JSON.stringify([text, input, header]);

export const batchTimeOf = (id: string): number => Number.parseInt(id);

/** The name of its batch's folder, which is a time and the stream's id, and then a hash. */
export const LETTER_ID = /^(-?\d+)-([0-9a-f]{8})-[0-9a-f]{16}$/;
