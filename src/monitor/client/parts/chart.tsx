import type { VNode } from "preact";
import { useContext, useLayoutEffect, useRef, useState } from "preact/hooks";
import type uPlot from "uplot";
import { formatTime } from "../clock.js";
import { ThemeContext } from "../theme.js";
import { createPlot, PLOT_HEIGHT, type PlotSettings } from "./plot.js";

interface Props extends Omit<PlotSettings, "onPoint"> {
  readonly title: string;
  readonly unit?: string;
  readonly times: number[];
  readonly values: number[];
}

/** A line chart whose headline value is the point under the cursor, or else the latest point. */
export function Chart({ title, unit, times, values, colour, format, limit }: Props): VNode {
  const host = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | undefined>(undefined);
  const [pointed, onPoint] = useState<number>();
  const theme = useContext(ThemeContext);

  useLayoutEffect(() => {
    const element = host.current!;
    const made = (plot.current = createPlot(element, { colour, format, limit, onPoint }));
    const observer = new ResizeObserver(() => made.setSize({ width: element.clientWidth, height: PLOT_HEIGHT }));
    observer.observe(element);
    return () => {
      observer.disconnect();
      made.destroy();
    };
  }, [theme, limit]);
  useLayoutEffect(() => plot.current!.setData([times, values]), [times, values, theme, limit]);

  const index = pointed !== undefined && pointed < values.length ? pointed : undefined;
  const value = values.at(index ?? -1);
  const summary = value === undefined ? "no batches yet" : `at most ${format(Math.max(...values))} ${unit ?? ""}`;
  return (
    <section class="card chart">
      <header>
        <h3>{title}</h3>
        {index !== undefined ? (
          <span class="muted">{formatTime(times[index])}</span>
        ) : (
          limit && <span class="muted limit-key">batch interval</span>
        )}
      </header>
      <p class="figure">
        {value === undefined ? "–" : format(value)} <small>{unit}</small>
      </p>
      <div ref={host} class="plot" role="img" aria-label={`${title} over time: ${summary}`} />
    </section>
  );
}
