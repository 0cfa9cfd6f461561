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
  /** The records that the sources gave. */
  readonly numRecords: number;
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
  /** Those that had something to write: a window has nothing between its slides. */
  readonly outputs: readonly OutputInfo[];
  /** What each stateful step holds after the batch. */
  readonly state: readonly StateInfo[];
}

export interface StepTime {
  /** Such as `mapWithState at job.ts:12`, or for the stream's own work `commit`. */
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
  /** The records saved or printed. What your own function or sink sends elsewhere is not known. */
  readonly numRecords: number;
}

export interface StateInfo {
  /** The step's number among the stateful ones. */
  readonly id: number;
  /** The name that the job gave it, or else the same as `step`. */
  readonly name: string;
  readonly step: string;
  /** For a window, the records of its panes. */
  readonly numKeys: number;
  /** As stored, with changes that have not been compacted yet. */
  readonly bytes: number;
  /** Only for event time, once there has been a record. */
  readonly watermark?: number | undefined;
}

export interface SourceInfo {
  readonly streamId: number;
  readonly name: string;
  readonly numRecords: number;
  /** What is still waiting. */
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
  /** `origin` and `reason` are those of the first. */
  deadLettersWritten: {
    readonly path: string;
    readonly count: number;
    readonly origin: string;
    readonly reason: string;
  };
  warning: { readonly message: string };
  streamingStopped: { readonly time: number; readonly error?: unknown };
}

export type StreamingEvent = {
  [Kind in keyof StreamingEventData]: { readonly kind: Kind } & StreamingEventData[Kind];
}[keyof StreamingEventData];

/** A method for each kind of event that it wants: `onBatchCompleted(info) {…}`. */
export type StreamingListener = {
  readonly [Kind in keyof StreamingEventData as `on${Capitalize<Kind>}`]?: (info: StreamingEventData[Kind]) => unknown;
};
