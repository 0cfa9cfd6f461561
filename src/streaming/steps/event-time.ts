import { operatorNode } from "../../builders/narrow.js";
import { partitioned } from "../../builders/shuffles.js";
import type { PlanNode } from "../../plan/node.js";
import type { Origin } from "../../plan/origin.js";
import type { Partitioning } from "../../plan/partitioning.js";
import type { Aggregation } from "../../task/operators/aggregate.js";
import {
  fillWindows,
  stampTimes,
  surveyTimes,
  type Span,
  type WindowShape,
} from "../../task/operators/stream-event-time.js";
import type { Batch } from "../batch.js";
import type { StreamNode } from "../graph.js";
import { recordsIn } from "../store.js";
import { layersNode } from "./layers.js";
import { ResidentState, sideStream } from "./resident-state.js";
import { advanceProgress, NO_PROGRESS, type Progress } from "./watermark.js";

export interface EventTimeSettings {
  readonly name: string | undefined;
  readonly partitioning: Partitioning;
  readonly timeOf: (value: unknown, key: unknown) => unknown;
  readonly shape: WindowShape;
  readonly delayMs: number;
  readonly latenessMs: number;
  readonly maxJumpMs: number;
}

/** The watermark is stored too, so that it cannot go back when an edited job has a longer delay. */
type EventTimeMeta = Progress & { readonly watermarkMs: number | null };

function describe(shape: WindowShape): string {
  return "gapMs" in shape
    ? `sessions with a gap of ${shape.gapMs} ms`
    : `windows of ${shape.sizeMs} ms every ${shape.slideMs} ms`;
}

/** `results` says what the aggregation makes, for the checkpoint. */
export function eventTimeStreams(
  origin: Origin,
  parent: StreamNode,
  aggregation: { readonly results: string; readonly how: Aggregation },
  settings: EventTimeSettings,
): { windows: StreamNode; late: StreamNode } {
  const { name, partitioning, shape, delayMs, latenessMs, maxJumpMs } = settings;
  const stored = `${aggregation.results} for ${describe(shape)}`;
  const state = new ResidentState(origin, {
    name,
    partitioning,
    initial: undefined,
    shape: stored,
    flushesAtEnd: true,
    watermarkIn: (own) => (own as EventTimeMeta | undefined)?.watermarkMs ?? undefined,
  });
  const lateRecords = new WeakMap<Batch, () => PlanNode>();

  async function compute(batch: Batch, plan: PlanNode): Promise<PlanNode> {
    const before = (state.meta?.own as EventTimeMeta | undefined) ?? { ...NO_PROGRESS, watermarkMs: null };
    // Both jobs below read this one shuffle, so the steps before it run once.
    const stamped = partitioned(
      origin,
      operatorNode(origin, stampTimes, [plan], { args: settings.timeOf }),
      partitioning,
    );
    const survey = { widthMs: maxJumpMs, ceilingMs: batch.settings.isRealTime ? batch.timeMs + maxJumpMs : Infinity };
    const spans = await batch.driver
      .submit(operatorNode(origin, surveyTimes, [stamped], { dataFor: () => survey }))
      .records();
    const { believedMs, doubtedMs } = advanceProgress(before, spans as Span[], maxJumpMs);

    const watermarkBeforeMs = before.watermarkMs ?? -Infinity;
    const watermarkMs = Math.max(watermarkBeforeMs, (believedMs ?? -Infinity) - delayMs);
    const { output, late } = await state.advance(batch, stamped, {
      operator: fillWindows,
      args: aggregation.how,
      data: {
        shape,
        latenessMs,
        watermarkBeforeMs,
        watermarkMs: batch.settings.isFlush ? Number.MAX_VALUE : watermarkMs,
      },
      own: {
        believedMs,
        doubtedMs,
        watermarkMs: watermarkMs === -Infinity ? null : watermarkMs,
      } satisfies EventTimeMeta,
    });
    batch.lateRecords += recordsIn(late);
    lateRecords.set(batch, () => layersNode(origin, batch, [late]));
    return layersNode(origin, batch, [output]);
  }

  const windows: StreamNode = {
    origin,
    parents: [parent],
    slideMs: parent.slideMs,
    store: state.store,
    compute: (batch, [plan]) => plan && compute(batch, plan),
  };
  return { windows, late: sideStream(origin, windows, lateRecords) };
}
