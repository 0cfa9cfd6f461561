import { checkChoice, checkWholeNumber } from "../../support/options.js";
import { AppHistory } from "../history/history.js";
import { settingsView } from "../history/settings.js";
import { CHART_RANGES } from "../views/streams.js";
import type { WatchedApp } from "../monitored-app.js";
import { receiptRoutes } from "./receipts.js";
import { jsonReply, type Route } from "./route.js";

function route(path: string, view: (ids: readonly number[], query: URLSearchParams) => object | undefined): Route {
  return {
    path: `/api/v1${path}`,
    handle(ids, query) {
      const value = view(ids, query);
      return value && jsonReply(value);
    },
  };
}

/** The first choice is the default. */
function choiceIn<const Choice>(query: URLSearchParams, name: string, choices: readonly Choice[]): Choice {
  return checkChoice(name, query.get(name) ?? choices[0], choices);
}

/** Answers once more than `after` streams have ended, so that a page learns of a failure that ends the process. */
function endRoute(history: AppHistory): Route {
  return {
    path: "/api/v1/app/next-end",
    handle(_, query) {
      const after = checkWholeNumber("after", Number(query.get("after") ?? history.endedStreams), 0);
      return {
        hold(send) {
          const stopWaiting = (): void => void history.endListeners.delete(check);
          function check(): void {
            if (history.endedStreams <= after) return;
            stopWaiting();
            send(jsonReply(history.view()));
          }
          history.endListeners.add(check);
          check();
          return stopWaiting;
        },
      };
    },
  };
}

export function apiRoutes(app: WatchedApp): Route[] {
  const history = new AppHistory(app);
  const { jobs, streams, storage, workers } = history;
  return [
    route("/app", () => history.view()),
    endRoute(history),
    ...receiptRoutes(app.settings.ui!, (id) => streams.get(id)?.settings),
    route("/streams/:id", ([id], query) =>
      streams
        .get(id)
        ?.view(choiceIn(query, "range", CHART_RANGES), choiceIn(query, "show", ["all", "records", "slow"])),
    ),
    route("/streams/:id/batches/:time", ([id, time]) => streams.get(id)?.batchView(time)),
    route("/jobs", (_, query) => jobs.view(choiceIn(query, "show", ["all", "failures"]) === "failures")),
    route("/jobs/:id", ([id]) => jobs.get(id)?.view()),
    route("/jobs/:id/stages/:id", ([jobId, stageId]) => jobs.get(jobId)?.stageView(stageId)),
    route("/storage", () => storage.view()),
    route("/workers", () => workers.view()),
    route("/settings", () => settingsView(app, streams.values())),
  ];
}
