import { asOneLine } from "../../support/show.js";
import { healthOf, readinessOf, type Verdict } from "../health.js";
import { LateMetrics } from "../metrics/late-metrics.js";
import { StreamSlots } from "../stream-slots.js";
import { workersAtStart, type WatchedApp } from "../watched.js";
import type { Reply, Route } from "./route.js";

/** The routes for Prometheus and for liveness and readiness probes. */
export function operatingRoutes({ settings, events$, streams$ }: WatchedApp): Route[] {
  const slots = new StreamSlots();
  const metrics = new LateMetrics(workersAtStart(settings));
  events$.subscribe((event) => metrics.update(({ engine }) => engine.note(event)));
  streams$.subscribe((stream) => {
    const place = slots.add(stream);
    stream.events$.subscribe((event) => metrics.update(({ streams }) => streams.note(place, event)));
  });

  function replyWith({ isOk, reason, detail }: Verdict): Reply {
    // Probes need no token, so if one is set, leave out the error's text, which may quote a record.
    const text = detail !== undefined && settings.ui?.token === undefined ? `${reason} ${detail}` : reason;
    return { status: isOk ? 200 : 503, type: "text/plain; charset=utf-8", body: `${asOneLine(text)}\n` };
  }

  return [
    { path: "/metrics", answer: async () => (await metrics.load()).scrape(slots.statuses()) },
    { path: "/healthz", isPublic: true, answer: () => replyWith(healthOf(slots.statuses())) },
    { path: "/readyz", isPublic: true, answer: () => replyWith(readinessOf(slots.statuses())) },
  ];
}
