import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { formatDuration } from "../../../../support/format-duration.js";
import { formatBytes, plural } from "../../../views/format.js";
import type { JobView, StageSummary } from "../../../views/jobs.js";
import { stageLink } from "../../links.js";
import { StatusBadge } from "../../parts/badge.js";

/** Lays stages out in ranks, each one rank before the earliest stage that reads it. Parents come first in `stages`. */
function ranksOf(stages: readonly StageSummary[]): StageSummary[][] {
  const depths = new Map<number, number>();
  const ranks: StageSummary[][] = [];
  for (const stage of stages.toReversed()) {
    const depth = depths.get(stage.id) ?? 0;
    (ranks[depth] ??= []).unshift(stage);
    for (const id of stage.parentIds) depths.set(id, Math.max(depths.get(id) ?? 0, depth + 1));
  }
  return ranks.reverse();
}

/** How far from the graph's edge an arrow runs when it passes a rank. */
const DETOUR_INSET = 8;

/** The style sheet lays the ranks out across the page, or down a narrow one, and the arrows follow. */
function arrowBetween(graph: HTMLElement, from: HTMLElement, to: HTMLElement): string {
  const { flexDirection, gap } = getComputedStyle(graph);
  const isDown = flexDirection === "column";
  const point = (along: number, across: number): string => (isDown ? `${across} ${along}` : `${along} ${across}`);
  const middleOf = (box: HTMLElement): number =>
    isDown ? box.offsetLeft + box.offsetWidth / 2 : box.offsetTop + box.offsetHeight / 2;
  const startOf = (box: HTMLElement): number => (isDown ? box.offsetTop : box.offsetLeft);
  const endOf = (box: HTMLElement): number => startOf(box) + (isDown ? box.offsetHeight : box.offsetWidth);
  const bend = (along: number, across: number, nextAlong: number, nextAcross: number): string => {
    const half = (along + nextAlong) / 2;
    return `L${point(along, across)}C${point(half, across)} ${point(half, nextAcross)} ${point(nextAlong, nextAcross)}`;
  };

  const [fromRank, toRank] = [from.parentElement!, to.parentElement!];
  const [a, b, exit, tip] = [middleOf(from), middleOf(to), endOf(fromRank), startOf(to) - 3];
  const entry = startOf(toRank) - 9;
  let middle = bend(exit, a, entry, b);
  if (fromRank.nextElementSibling !== toRank) {
    // An arrow that skips a rank detours along the edge. Drawn behind the stages between, it would seem to end at one.
    const breadth = isDown ? graph.offsetWidth : graph.offsetHeight;
    const side = a + b <= breadth ? DETOUR_INSET : breadth - DETOUR_INSET;
    const room = parseFloat(gap);
    middle = bend(exit, a, exit + room, side) + bend(startOf(toRank) - room, side, entry, b);
  }
  const head = `M${point(tip - 5, b - 4)}L${point(tip, b)}L${point(tip - 5, b + 4)}`;
  return `M${point(endOf(from), a)}${middle}L${point(tip, b)}${head}`;
}

function arrowsIn(graph: HTMLElement, stages: readonly StageSummary[]): string {
  const boxes = new Map([...graph.querySelectorAll("a")].map((box) => [Number(box.dataset.stage), box]));
  return stages
    .flatMap(({ id, parentIds }) =>
      parentIds.flatMap((parent) => (boxes.has(parent) ? arrowBetween(graph, boxes.get(parent)!, boxes.get(id)!) : [])),
    )
    .join("");
}

function footnoteOf({ status, kind, taskCount, completedTasks, durationMs, totals }: StageSummary): string {
  if (status === "reused") return kind === "cache" ? "Read from the cache" : "Left by an earlier job";
  if (status === "inline") return "Computed by the stage that reads it";
  const tasks = `${completedTasks < taskCount ? `${completedTasks} of ` : ""}${plural(taskCount, "task")}`;
  const shuffled = totals.shuffleBytesWritten > 0 && `${formatBytes(totals.shuffleBytesWritten)} out`;
  return [tasks, durationMs > 0 && formatDuration(durationMs), shuffled].filter(Boolean).join(" · ");
}

function StageBox({ jobId, stage, isChosen }: { jobId: number; stage: StageSummary; isChosen: boolean }): VNode {
  const { id, number, status, steps, stepCount } = stage;
  return (
    <a class={`stage ${status}`} href={stageLink(jobId, id)} data-stage={id} aria-current={isChosen || undefined}>
      <span class="entry-head">
        Stage {number} <StatusBadge status={status} />
      </span>
      <ol>
        {steps.map(({ name, callSite }, index) => (
          <li key={index} class={stepCount > steps.length && index === steps.length / 2 ? "after-gap" : undefined}>
            {name} <code title={callSite}>{callSite}</code>
          </li>
        ))}
      </ol>
      <span class="muted">{footnoteOf(stage)}</span>
    </a>
  );
}

export function StageGraph({ job, chosenId }: { job: JobView; chosenId: number }): VNode {
  const graph = useRef<HTMLDivElement>(null);
  const [arrows, setArrows] = useState("");
  useLayoutEffect(() => {
    const element = graph.current!;
    const observer = new ResizeObserver(() => setArrows(arrowsIn(element, job.stages)));
    observer.observe(element);
    return () => observer.disconnect();
  }, [job.stages]);
  return (
    <div class="graph-frame">
      <div class="graph" ref={graph}>
        <svg aria-hidden="true">
          <path d={arrows} />
        </svg>
        {ranksOf(job.stages).map((rank) => (
          <div key={rank[0].id} class="rank">
            {rank.map((stage) => (
              <StageBox key={stage.id} jobId={job.id} stage={stage} isChosen={stage.id === chosenId} />
            ))}
          </div>
        ))}
      </div>
    </div>
  );
}
