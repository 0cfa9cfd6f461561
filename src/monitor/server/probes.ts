import { asOneLine } from "../../support/show.js";
import { healthOf, readinessOf, type ProbeResult } from "../health.js";
import { LazyMetrics } from "../metrics/lazy-metrics.js";
import { StreamSlots } from "../stream-slots.js";
import { workersAtStart, type WatchedApp } from "../monitored-app.js";
import type { RouteReply, Route } from "./route.js";

/** The routes for Prometheus and for liveness and readiness probes. */
export function probeRoutes({ settings, events$, streams$ }: WatchedApp): Route[] {
  const slots = new StreamSlots();
  const metrics = new LazyMetrics(workersAtStart(settings));
  events$.subscribe((event) => metrics.update(({ engine }) => engine.onEvent(event)));
  streams$.subscribe((stream) => {
    const slot = slots.add(stream);
    stream.events$.subscribe((event) => metrics.update(({ streams }) => streams.onEvent(slot, event)));
  });

  function replyWith({ isOk, reason, detail }: ProbeResult): RouteReply {
    // Probes need no token, so if one is set, leave out the error's text, which may quote a record.
    const text = detail !== undefined && settings.ui?.token === undefined ? `${reason} ${detail}` : reason;
    return { status: isOk ? 200 : 503, type: "text/plain; charset=utf-8", body: `${asOneLine(text)}\n` };
  }

  return [
    { path: "/metrics", handle: async () => (await metrics.load()).scrape(slots.statuses()) },
    { path: "/healthz", isPublic: true, handle: () => replyWith(healthOf(slots.statuses())) },
    { path: "/readyz", isPublic: true, handle: () => replyWith(readinessOf(slots.statuses())) },
  ];
}
