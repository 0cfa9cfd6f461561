import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { formatBytes, formatDuration, plural } from "../../../views/format.js";
import type { JobView, StageSummary } from "../../../views/jobs.js";
import { stageLink } from "../../links.js";
import { StatusBadge } from "../../parts/badge.js";

/** Each stage goes one rank before the first that reads it. Parents come first in `stages`. */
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

/** The style sheet lays the ranks out across the page, or down a narrow one, and the arrows follow. */
function arrowBetween(from: HTMLElement, to: HTMLElement, isDown: boolean): string {
  const point = (along: number, across: number): string => (isDown ? `${across} ${along}` : `${along} ${across}`);
  const middleOf = (box: HTMLElement): number =>
    isDown ? box.offsetLeft + box.offsetWidth / 2 : box.offsetTop + box.offsetHeight / 2;
  const start = isDown ? from.offsetTop + from.offsetHeight : from.offsetLeft + from.offsetWidth;
  const end = (isDown ? to.offsetTop : to.offsetLeft) - 3;
  const [a, b, bend] = [middleOf(from), middleOf(to), (start + end) / 2];
  const curve = `M${point(start, a)}C${point(bend, a)} ${point(bend, b)} ${point(end - 6, b)}L${point(end, b)}`;
  return `${curve}M${point(end - 5, b - 4)}L${point(end, b)}L${point(end - 5, b + 4)}`;
}

function arrowsIn(graph: HTMLElement, stages: readonly StageSummary[]): string {
  const isDown = getComputedStyle(graph).flexDirection === "column";
  const boxes = new Map([...graph.querySelectorAll("a")].map((box) => [Number(box.dataset.stage), box]));
  return stages
    .flatMap(({ id, parentIds }) =>
      parentIds.flatMap((parent) =>
        boxes.has(parent) ? arrowBetween(boxes.get(parent)!, boxes.get(id)!, isDown) : [],
      ),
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
