import type { TaskContext } from "../task-context.js";

/** Tells a task which of its worker's copies of a step's state it may build on. */
export interface ResidentData {
  readonly residentId: number;
  /** The state's version after the last committed batch, and its version after this attempt. */
  readonly expected: number | undefined;
  readonly next: number;
}

type Partitions<State> = Map<number, { readonly state: State; readonly version: number }>;

/** One partition of a step's state, in the memory of the worker that runs this task. */
export class ResidentPartition<State> {
  private readonly partitions: Partitions<State>;

  constructor(
    { executor: { residents } }: TaskContext,
    private readonly data: ResidentData,
    private readonly partition: number,
  ) {
    this.partitions = (residents.get(data.residentId) ?? new Map()) as Partitions<State>;
    residents.set(data.residentId, this.partitions);
  }

  /** Returns the state if it has the expected version. The worker forgets it, so a failed task leaves nothing half done. */
  take(): State | undefined {
    const held = this.partitions.get(this.partition);
    this.partitions.delete(this.partition);
    return held && held.version === this.data.expected ? held.state : undefined;
  }

  keep(state: State): void {
    this.partitions.set(this.partition, { state, version: this.data.next });
  }
}
