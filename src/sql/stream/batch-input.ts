// The records that a query reads in one batch. If they come straight from files, DuckDB reads those that it can.
import { rmSync } from "node:fs";
import { unionNode } from "../../builders/narrow.js";
import { type FileInput, fileInputOf } from "../../connectors/input-format.js";
import { partitionCountOf, type PlanNode } from "../../plan/node.js";
import type { Origin } from "../../plan/origin.js";
import type { FileRange } from "../../storage/file-range.js";
import type { Batch } from "../../streaming/batch.js";
import { sumOf } from "../../support/arrays.js";
import { type CheckedFile, checkFiles } from "../direct/check-files.js";
import type { DirectReader, DirectTable, StreamRequest } from "../direct/definition.js";
import { type FileColumn, runsFor, selectDirectly } from "../direct/direct-read.js";
import { checkedRunsOf, type Run } from "../direct/runs.js";
import type { SqlEngine } from "../engine/sql-engine.js";
import { loadDriverHooks } from "../files/format-hooks.js";
import type { Query } from "../query.js";

type Step = (plan: PlanNode) => PlanNode;

export interface BatchInput {
  /** How many records DuckDB is to read itself. The workers compute the others, as plans. */
  readonly directRecords: number;
  readonly isEmpty: boolean;
  /** Puts a step after each plan, now or later. DuckDB no longer reads the files in `neededBy`. */
  addStep(step: Step, neededBy?: ReadonlySet<string>): void;
  /** What the records hold, in order: from a job on each plan, and from the check of each other file. */
  summarise<Found>(fromPlan: (plan: PlanNode) => Promise<Found[]>, fromCheck: FromCheck<Found>): Promise<Found[]>;
  /** Leaves to the workers the files that DuckDB cannot read as this table. */
  fitTo(query: Query, table: DirectTable): void;
  /** In order, a SELECT for the files that DuckDB can read as this table, and a plan for the others. */
  partsFor(query: Query, table: DirectTable, fileColumns: readonly FileColumn<FileRange>[]): (string | PlanNode)[];
  /** One plan of all the records. DuckDB reads no file after this. */
  whole(): PlanNode;
}

type FromCheck<Found> = (summary: never, reader: DirectReader) => Found[];

export function planInput(given: PlanNode): BatchInput {
  let plan = given;
  return {
    directRecords: 0,
    isEmpty: partitionCountOf(given) === 0,
    addStep: (step) => void (plan = step(plan)),
    summarise: (fromPlan) => fromPlan(plan),
    fitTo() {},
    partsFor: () => [plan],
    whole: () => plan,
  };
}

export interface DirectInputSettings {
  readonly engine: SqlEngine;
  readonly origin: Origin;
  readonly batch: Batch;
  /** The plan that the source gave for this batch. */
  readonly source: PlanNode;
  readonly request: StreamRequest;
  /** Whether the plans are to tag each record with its file. */
  readonly tagsFiles: boolean;
  /** Whether DuckDB may read a file. */
  readonly allows: (range: FileRange) => boolean;
}

/** Returns `undefined` if DuckDB can read none of the source's input. */
export async function directInput(settings: DirectInputSettings): Promise<BatchInput | undefined> {
  const { engine, origin, batch, source, request } = settings;
  const files = fileInputOf(source);
  const reader = files?.isPlain && (await loadDriverHooks(files.format.kind)).direct;
  if (!files || !reader) return undefined;
  const { scope } = batch;
  const newDirectory = (): string => {
    const path = engine.newDirectory();
    scope.onClose(() => rmSync(path, { recursive: true, force: true }));
    return path;
  };
  const { ranges, format } = files;
  const check = { engine, origin, scope, format, newDirectory, allowsInPlace: true };
  const checked = await checkFiles(ranges.filter(settings.allows), {
    ...check,
    request: reader.requestFor(request, format as never),
  });
  const hasTypes = (file: CheckedFile): boolean => file.summaries.every((each) => reader.typeCountsOf(each as never));
  const usable = new Map([...checked].filter(([, file]) => !request.needsRecords || hasTypes(file)));
  return usable.size > 0 ? new DirectInput(settings, files, reader, usable) : undefined;
}

/** A file may move from `checked` to `plans` at any time, and never moves back. */
class DirectInput implements BatchInput {
  readonly isEmpty = false;
  /** Neighbouring files share one. */
  private readonly plans = new Map<FileRange, { plan: PlanNode }>();
  private readonly steps: Step[] = [];
  private readonly watch: Step;

  constructor(
    private readonly settings: DirectInputSettings,
    private readonly files: FileInput,
    private readonly reader: DirectReader,
    private readonly checked: Map<FileRange, CheckedFile>,
  ) {
    this.watch = settings.batch.divide(settings.source, { ranges: files.ranges, checked });
    this.planOthers(checkedRunsOf(files.ranges, checked));
  }

  get directRecords(): number {
    return sumOf([...this.checked.values()], ({ records }) => records);
  }

  addStep(step: Step, neededBy?: ReadonlySet<string>): void {
    for (const range of this.checked.keys()) if (neededBy?.has(range.path)) this.checked.delete(range);
    this.planOthers(checkedRunsOf(this.files.ranges, this.checked));
    this.steps.push(step);
    for (const part of new Set(this.plans.values())) part.plan = step(part.plan);
  }

  async summarise<Found>(
    fromPlan: (plan: PlanNode) => Promise<Found[]>,
    fromCheck: FromCheck<Found>,
  ): Promise<Found[]> {
    const found: Found[][] = [];
    for (const part of new Set(this.files.ranges.map((range) => this.checked.get(range) ?? this.plans.get(range)!))) {
      if ("plan" in part) found.push(await fromPlan(part.plan));
      else found.push(part.summaries.flatMap((summary) => fromCheck(summary as never, this.reader)));
    }
    return found.flat();
  }

  fitTo(query: Query, table: DirectTable): void {
    this.planOthers(runsFor(query, { checked: this.checked, reader: this.reader, table }, this.files.ranges));
  }

  partsFor(query: Query, table: DirectTable, fileColumns: readonly FileColumn<FileRange>[]): (string | PlanNode)[] {
    const read = { checked: this.checked, reader: this.reader, table };
    return runsFor(query, read, this.files.ranges).flatMap<string | PlanNode>(({ isDirect, ranges }) =>
      isDirect ? selectDirectly(query, read, ranges, fileColumns) : this.plansOf(ranges),
    );
  }

  whole(): PlanNode {
    return unionNode(this.settings.origin, this.plansOf(this.files.ranges));
  }

  private planOthers(runs: readonly Run<FileRange>[]): void {
    for (const { isDirect, ranges } of runs) if (!isDirect) this.plansOf(ranges);
  }

  /** A file keeps its plan, so that its records are counted once, and its bad ones are reported once. */
  private plansOf(ranges: readonly FileRange[]): PlanNode[] {
    const { batch, origin, tagsFiles } = this.settings;
    const unplanned: FileRange[][] = [[]];
    for (const range of ranges) {
      if (this.plans.has(range)) unplanned.push([]);
      else unplanned.at(-1)!.push(range);
    }
    for (const neighbours of unplanned.filter(({ length }) => length > 0)) {
      const read = batch.adopt(origin, this.watch(this.files.planOf(neighbours, tagsFiles)));
      const part = { plan: this.steps.reduce((plan, step) => step(plan), read) };
      for (const range of neighbours) {
        this.plans.set(range, part);
        this.checked.delete(range);
      }
    }
    return [...new Set(ranges.map((range) => this.plans.get(range)!.plan))];
  }
}
