/** The start of a list that may be long. */
export interface ShortList<Item> {
  readonly first: readonly Item[];
  readonly count: number;
}

/** A count is `null` where no receipt has it. */
export interface FileView {
  readonly name: string;
  readonly source: string;
  readonly status: "waiting" | "read" | "set aside";
  readonly reason?: string | undefined;
  readonly records: number | null;
  readonly badRecords: number | null;
  /** Their times, newest first. */
  readonly batches: ShortList<number>;
}

export interface ReceiptsAnswer {
  /** Such as that a rewind is unfinished. */
  readonly warnings: readonly string[];
}

export interface FilesView extends ReceiptsAnswer {
  /** Those that wait, and then the latest to be read. */
  readonly files: readonly FileView[];
  readonly hasMore: boolean;
}

export interface BatchReceiptView {
  readonly time: number;
  readonly status: "committed" | "redone" | "to redo" | "planned" | "failed";
  readonly error?: string | undefined;
  readonly records: number | null;
  readonly badRecords: number | null;
  readonly recordsWritten: number | null;
  readonly inputs: ShortList<string>;
  readonly outputs: ShortList<string>;
}

export interface BatchReceiptsView extends ReceiptsAnswer {
  /** Newest first. */
  readonly batches: readonly BatchReceiptView[];
  readonly hasMore: boolean;
}

export interface StoredStepView {
  readonly name: string;
  readonly holds: string;
  readonly entries: number;
  readonly bytes: number;
}

export interface StateEntryView {
  /** As JSON. */
  readonly key: string;
  /** As Node.js prints it. A long one is cut. */
  readonly value: string;
  readonly pane?: number | undefined;
}

export interface StoredStateView extends ReceiptsAnswer {
  readonly committedTime?: number | undefined;
  readonly steps: readonly StoredStepView[];
  /** The name of the step that the entries are of. */
  readonly step?: string | undefined;
  /** Absent if the console does not show state. */
  readonly entries?: readonly StateEntryView[] | undefined;
  readonly hasMore: boolean;
}
