import type { Backlog } from "./source.js";

/** Times are milliseconds since the epoch, and delays are milliseconds. */
export interface SubmittedBatch {
  readonly batchTime: number;
  /** When the batch was due. */
  readonly submissionTime: number;
}

export interface StartedBatch extends SubmittedBatch {
  readonly processingStartTime: number;
  /** From when it was due until its processing began. */
  readonly schedulingDelay: number;
}

export interface BatchInfo extends StartedBatch {
  readonly processingEndTime: number;
  readonly processingDelay: number;
  readonly totalDelay: number;
  /** The number of records read from the sources. */
  readonly numRecords: number;
  /** Set if the batch took dead letters that `millrace redrive` had queued. Their records are in `numRecords`. */
  readonly numRedrivenLetters?: number;
  /** The records and files that went to the dead letters. */
  readonly numBadRecords: number;
  /** The records that came too late for their event-time window. */
  readonly numLateRecords: number;
  readonly sources: readonly SourceInfo[];
  readonly batchIntervalMs: number;
  /** The sum over `outputs`. */
  readonly numRecordsWritten: number;
  /** Where the processing time went, in order. */
  readonly steps: readonly StepTime[];
  /** The outputs that had something to write. A window has nothing between its slides. */
  readonly outputs: readonly OutputInfo[];
  /** What each stateful step holds after the batch. */
  readonly state: readonly StateInfo[];
}

export interface StepTime {
  /** Such as `mapWithState at job.ts:12`, or `commit` for the engine's own work. */
  readonly name: string;
  /** Steps without state, such as `map`, run inside the next step with state, or the output, and count towards it. */
  readonly kind: "step" | "output" | "upkeep";
  readonly durationMs: number;
}

export interface OutputInfo {
  readonly id: number;
  readonly name: string;
  /** The call that made it, such as `print at job.ts:14`. */
  readonly step: string;
  readonly durationMs: number;
  /** The number of records saved or printed. Records that your own function or sink sends elsewhere are not counted. */
  readonly numRecords: number;
}

export interface StateInfo {
  /** The step's index among the stateful steps. */
  readonly id: number;
  /** The name that the job gave it, or else the same as `step`. */
  readonly name: string;
  readonly step: string;
  /** For a window, the number of records in its panes. */
  readonly numKeys: number;
  /** The stored size, including changes that have not been compacted yet. */
  readonly bytes: number;
  /** Set only for an event-time step, once it has seen a record. */
  readonly watermark?: number | undefined;
}

export interface SourceInfo {
  readonly streamId: number;
  readonly name: string;
  readonly numRecords: number;
  /** The input that has not been read yet. */
  readonly backlog: Backlog;
}

export interface ReceiverInfo {
  /** The source's number, in the order that the job made them. */
  readonly streamId: number;
  readonly name: string;
}

export interface OutputOperationInfo {
  readonly batchTime: number;
  /** The output's number, in the order that the job made them. */
  readonly id: number;
  readonly name: string;
  readonly startTime: number;
}

/** What an earlier run left in the checkpoint. */
export interface Recovery {
  readonly checkpoint: string;
  readonly committedBatchTime: number | undefined;
  /** A batch that was planned and not committed. It runs first. */
  readonly pendingBatchTime: number | undefined;
  /** Set after a rewind: the batches after `committedBatchTime`, up to this one, are redone before any new one. */
  readonly redoUntilBatchTime?: number | undefined;
}

/** Each kind of event, and what it carries. */
export interface StreamingEventData {
  streamingStarted: {
    readonly time: number;
    readonly batchIntervalMs: number;
    readonly sources: readonly ReceiverInfo[];
    readonly recovered?: Recovery | undefined;
  };
  receiverStarted: ReceiverInfo;
  receiverError: ReceiverInfo & { readonly message: string; readonly error?: unknown };
  receiverStopped: ReceiverInfo & { readonly reason: string };
  batchSubmitted: SubmittedBatch;
  batchStarted: StartedBatch;
  /** The batch is committed. */
  batchCompleted: BatchInfo;
  outputOperationStarted: OutputOperationInfo;
  outputOperationCompleted: OutputOperationInfo & {
    readonly endTime: number;
    readonly duration: number;
    readonly failureReason?: string | undefined;
    readonly failureStack?: string | undefined;
  };
  /** `origin` and `reason` describe the first dead letter. */
  deadLettersWritten: {
    readonly path: string;
    readonly count: number;
    readonly origin: string;
    readonly reason: string;
  };
  /** A lookup has a new version, which this batch is the first to see. */
  lookupLoaded: {
    /** The call that made it, such as `lookup at job.ts:5`. */
    readonly name: string;
    readonly paths: readonly string[];
    readonly numRecords: number;
    /** Such as `/srv/prices.csv was replaced`, or `undefined` for the first version. */
    readonly change: string | undefined;
  };
  warning: { readonly message: string };
  streamingStopped: { readonly time: number; readonly error?: unknown };
}

export type StreamingEvent = {
  [Kind in keyof StreamingEventData]: { readonly kind: Kind } & StreamingEventData[Kind];
}[keyof StreamingEventData];

/** An object with a method for each kind of event that it handles, such as `onBatchCompleted(info) {…}`. */
export type StreamingListener = {
  readonly [Kind in keyof StreamingEventData as `on${Capitalize<Kind>}`]?: (info: StreamingEventData[Kind]) => unknown;
};
