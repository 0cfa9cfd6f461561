import uPlot from "uplot";
import { formatClock, formatDay } from "../clock.js";

export interface PlotSettings {
  /** The name of a colour in the style sheet. */
  readonly colour: string;
  readonly format: (value: number) => string;
  /** A value at which to draw a horizontal line, which the y axis always includes. */
  readonly limit?: number | undefined;
  readonly onPoint: (index: number | undefined) => void;
}

export const PLOT_HEIGHT = 164;
const FONT = "11px Inter, system-ui, sans-serif";
const MIN_SPAN_MS = 10_000;
const [MINUTE_MS, DAY_MS] = [60_000, 86_400_000];

/** A canvas cannot use a CSS variable, so the variable is resolved through an element's computed colour. */
function colourOf(host: HTMLElement, name: string): string {
  host.style.color = `var(--${name})`;
  return getComputedStyle(host).color;
}

function timeLabel(time: number, stepMs: number): string {
  if (stepMs >= DAY_MS) return formatDay(time);
  return formatClock(time).slice(0, stepMs >= MINUTE_MS ? "00:00".length : undefined);
}

function drawLimit(plot: uPlot, value: number, colour: string): void {
  const { ctx, bbox } = plot;
  const scale = uPlot.pxRatio;
  const y = Math.round(plot.valToPos(value, "y", true));
  ctx.save();
  ctx.strokeStyle = colour;
  ctx.lineWidth = scale;
  ctx.setLineDash([4 * scale, 4 * scale]);
  ctx.beginPath();
  ctx.moveTo(bbox.left, y);
  ctx.lineTo(bbox.left + bbox.width, y);
  ctx.stroke();
  ctx.restore();
}

/** One line over time, from zero up. The cursors of all plots move together. */
export function createPlot(host: HTMLElement, { colour, format, limit, onPoint }: PlotSettings): uPlot {
  const [stroke, muted, line] = [colour, "muted", "line"].map((name) => colourOf(host, name));
  const axis: uPlot.Axis = { stroke: muted, font: FONT, ticks: { show: false }, grid: { stroke: line, width: 1 } };
  const options: uPlot.Options = {
    width: host.clientWidth,
    height: PLOT_HEIGHT,
    ms: 1,
    padding: [10, 22, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false, y: false }, sync: { key: "stream" }, points: { size: 7, fill: stroke } },
    scales: {
      x: { range: (_, min, max) => [Math.min(min, max - MIN_SPAN_MS), max] },
      y: { range: (_, __, max) => [0, 1.1 * Math.max(max, limit ?? 0) || 1] },
    },
    axes: [
      {
        ...axis,
        size: 28,
        space: 76,
        grid: { show: false },
        values: (_, times, __, ___, stepMs) => times.map((time) => timeLabel(time, stepMs)),
      },
      { ...axis, size: 58, space: 28, values: (_, values) => values.map((value) => (value ? format(value) : "0")) },
    ],
    series: [
      {},
      {
        stroke,
        width: 1.75,
        fill: stroke.replace(/^rgb\((.*)\)$/, "rgba($1, 0.1)"),
        points: { show: (plot) => plot.data[0].length === 1, fill: stroke },
      },
    ],
    hooks: {
      draw: [(plot) => limit && drawLimit(plot, limit, muted)],
      setCursor: [(plot) => onPoint(plot.cursor.idx ?? undefined)],
    },
  };
  return new uPlot(options, [[], []], host);
}
