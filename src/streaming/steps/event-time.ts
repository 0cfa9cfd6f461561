import { operatorNode } from "../../builders/narrow.js";
import { partitioned } from "../../builders/shuffles.js";
import type { PlanNode } from "../../plan/node.js";
import { labelOf, type Origin } from "../../plan/origin.js";
import type { Partitioning } from "../../plan/partitioning.js";
import type { Aggregation } from "../../task/operators/aggregate.js";
import { fillWindows, type WindowShape } from "../../task/operators/stream-event-time.js";
import { assignTimestamps, summarizeTimes, type TimeSummary } from "../../task/operators/stream-timestamps.js";
import type { Backlogs } from "../backlog-marks.js";
import type { Batch } from "../batch.js";
import type { StreamNode } from "../graph.js";
import { guardOf } from "../record-errors/record-guard.js";
import { recordsIn, type StateContents } from "../state/state-store.js";
import { EventTimeWarnings } from "./event-time-warnings.js";
import { deltasNode } from "../state/deltas.js";
import { ResidentState, sideStream, type StateMeta } from "./resident-state.js";
import { advanceWatermark, heldAsBacklogs, isReleased, NO_WATERMARK, type WatermarkState } from "./watermark.js";

export interface EventTimeSettings {
  readonly name: string | undefined;
  readonly partitioning: Partitioning;
  readonly timeOf: (value: unknown, key: unknown) => unknown;
  readonly shape: WindowShape;
  readonly delayMs: number;
  readonly latenessMs: number;
  readonly maxJumpMs: number;
}

function describe(shape: WindowShape): string {
  return "gapMs" in shape
    ? `sessions with a gap of ${shape.gapMs} ms`
    : `windows of ${shape.sizeMs} ms every ${shape.slideMs} ms`;
}

function watermarkIn({ meta }: StateContents): WatermarkState {
  return ((meta as StateMeta | null)?.own as WatermarkState | undefined) ?? NO_WATERMARK;
}

/** A stream and all its ancestors. */
function lineageOf(stream: StreamNode): StreamNode[] {
  const lineage = new Set([stream]);
  for (const { parents } of lineage) for (const parent of parents) lineage.add(parent);
  return [...lineage];
}

/** `aggregation.results` describes the aggregate, and becomes part of the step's `shape` in the checkpoint. */
export function eventTimeStreams(
  origin: Origin,
  parent: StreamNode,
  aggregation: { readonly results: string; readonly how: Aggregation },
  settings: EventTimeSettings,
): { windows: StreamNode; late: StreamNode } {
  const { name, partitioning, shape, delayMs, latenessMs, maxJumpMs } = settings;
  const stored = `${aggregation.results} for ${describe(shape)}`;
  const upstream = lineageOf(parent);
  const inputStreams = upstream.flatMap(({ inputStream }) => inputStream ?? []);
  const upstreamStores = upstream.flatMap(({ store }) => (store?.settings.eventTime ? [store] : []));
  const ownBacklogs = (backlogs: Backlogs | undefined): Backlogs =>
    new Map([...(backlogs ?? [])].filter(([inputStream]) => inputStreams.includes(inputStream)));
  const warnings = new EventTimeWarnings(labelOf(origin), maxJumpMs);
  const committed = (): WatermarkState => watermarkIn(state.store.contents);
  const state: ResidentState = new ResidentState(origin, {
    name,
    partitioning,
    initial: undefined,
    shape: stored,
    eventTime: {
      inputStreams,
      watermarkMs: () => committed().watermarkMs ?? undefined,
      isReleased: (backlogs) => isReleased(committed(), [...ownBacklogs(backlogs).values()]),
      takeWarnings: (isEnd) => warnings.take(isEnd),
    },
  });
  const lateRecords = new WeakMap<Batch, () => PlanNode>();
  let isLateConsumed = false;

  async function summarize(batch: Batch, timestamped: PlanNode): Promise<TimeSummary> {
    const { isRealTime } = batch.settings;
    const limits = { widthMs: maxJumpMs, ceilingMs: isRealTime ? batch.timeMs + maxJumpMs : Infinity };
    const node = operatorNode(origin, summarizeTimes, [timestamped], { dataFor: () => limits });
    const parts = (await batch.driver.submit(node).records()) as TimeSummary[];
    return { spans: parts.flatMap(({ spans }) => spans), suspect: parts.flatMap(({ suspect }) => suspect) };
  }

  async function compute(batch: Batch, plan: PlanNode): Promise<PlanNode> {
    const { timeMs: batchMs, isFlush } = batch.settings;
    const guard = guardOf(plan);
    const timing = operatorNode(origin, assignTimestamps, [plan], { args: settings.timeOf, dataFor: () => !!guard });
    // Both jobs below read this one shuffle, so the steps before it run once.
    const timestamped = partitioned(origin, (guard ?? batch).watch(timing), partitioning);
    const { spans, suspect } = await summarize(batch, timestamped);
    const before = committed();
    const backlogs = ownBacklogs(batch.settings.backlogs);
    // A batch replayed from a checkpoint of format 1 may have written outputs already. It must close the same windows
    // as it did then, so it uses that format's rule, which does not cross gaps.
    const rule = { maxJumpMs, delayMs, crossesGaps: batch.settings.backlogs !== undefined };
    const heldUpstream = upstreamStores.flatMap((store) =>
      heldAsBacklogs(watermarkIn(batch.changes.get(store) ?? store.contents)),
    );
    const after = advanceWatermark(before, { batchMs, spans }, [...backlogs.values(), ...heldUpstream], rule);

    const watermarkMs = isFlush ? Number.MAX_VALUE : (after.watermarkMs ?? -Infinity);
    const { output, late } = await state.advance(batch, timestamped, {
      operator: fillWindows,
      args: aggregation.how,
      data: {
        shape,
        latenessMs,
        watermarkBeforeMs: before.watermarkMs ?? -Infinity,
        watermarkMs,
      },
      nowMs: watermarkMs,
      own: after,
    });
    const dropped = isLateConsumed ? 0 : recordsIn(late);
    batch.onCommit(() => warnings.observe({ batchMs, before, after, backlogs, dropped, suspect }));
    batch.lateRecords += recordsIn(late);
    lateRecords.set(batch, () => deltasNode(origin, batch, [late]));
    return deltasNode(origin, batch, [output]);
  }

  const windows: StreamNode = {
    origin,
    parents: [parent],
    slideMs: parent.slideMs,
    store: state.store,
    compute: (batch, [plan]) => plan && compute(batch, plan),
  };
  // `open` is called only if an output depends on the stream of late records.
  const open = async (): Promise<void> => void (isLateConsumed = true);
  return { windows, late: { ...sideStream(origin, windows, lateRecords), open } };
}
