// The files in this folder define the JSON of /api/v1. The browser client imports them too, so they import nothing
// else.

export interface AppView {
  readonly name: string;
  readonly master: string;
  /** On a cluster, once Spark has accepted the application. */
  readonly sparkUiUrl?: string | undefined;
  readonly startTime: number;
  /** The server's clock. */
  readonly time: number;
  readonly streams: readonly StreamOutline[];
  /** How many streams have stopped or failed. */
  readonly endedStreams: number;
  readonly jobs: JobCounts;
}

export interface StreamOutline {
  readonly id: number;
  readonly isRunning: boolean;
  readonly hasCheckpoint: boolean;
  /** Why it has failed. */
  readonly error?: ErrorView | undefined;
}

export interface JobCounts {
  running: number;
  succeeded: number;
  failed: number;
  cancelled: number;
}

export interface ErrorView {
  readonly message: string;
  readonly stack?: string | undefined;
}

/** A warning. Repeats of one message are counted, and `time` is that of the latest. */
export interface WarningView {
  readonly time: number;
  readonly message: string;
  readonly count: number;
}

export interface StoredData {
  readonly stageId: number;
  readonly name: string;
  readonly storageLevel?: string | undefined;
  readonly partitionCount: number;
  readonly heldPartitions: number;
  readonly memoryBytes: number;
  readonly diskBytes: number;
}

export interface StorageView {
  readonly cacheCapacityBytes: number;
  readonly cached: StoredList;
  readonly shuffles: StoredList;
}

export interface StoredList {
  readonly count: number;
  readonly memoryBytes: number;
  readonly diskBytes: number;
  readonly largest: readonly StoredData[];
}

export interface WorkerView {
  readonly id: number;
  /** On a cluster, such as `3 on host-a`. */
  readonly executor?: string | undefined;
  readonly state: "notStarted" | "idle" | "busy";
  readonly task?: { readonly jobId: number; readonly stageId: number; readonly stage: string } | undefined;
  readonly completedTasks: number;
  readonly failedTasks: number;
  readonly busyMs: number;
  /** The fraction of the last ten seconds or so that the worker was busy, from 0 to 1. */
  readonly busyShare: number;
  /** Measured at the end of the worker's last task. */
  readonly heapBytes: number;
  readonly cachedBytes: number;
  readonly spilledBytes: number;
  readonly losses: number;
  readonly lastLoss?: string | undefined;
}

export interface WorkersView {
  readonly workerMemoryBytes: number;
  readonly workers: readonly WorkerView[];
  readonly driver: { readonly rssBytes: number; readonly heapBytes: number; readonly heapLimitBytes: number };
}

export interface SettingsGroup {
  readonly title: string;
  readonly settings: readonly { readonly name: string; readonly value: string }[];
}
