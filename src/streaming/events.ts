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
  streamingStarted: { readonly time: number; readonly recovered?: Recovery | undefined };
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
