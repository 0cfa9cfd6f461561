/** How a stream is doing at this moment. */
export type StreamStatus =
  | { readonly phase: "new" | "stopped" }
  | { readonly phase: "failed"; readonly error: unknown }
  | { readonly phase: "starting" | "running" | "stopping"; readonly stall: Stall | undefined };

/** The stream has been working for longer than `stuckAfter` without committing a batch. */
export interface Stall {
  readonly elapsedMs: number;
  readonly limitMs: number;
  /** `undefined` if the stream is blocked between batches, for example by a source that does not respond. */
  readonly batchTime: number | undefined;
}
