import { checkChoice } from "../../support/options.js";
import { AppHistory } from "../history/history.js";
import { settingsView } from "../history/settings.js";
import { CHART_RANGES } from "../views/streams.js";
import type { WatchedApp } from "../monitored-app.js";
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

export function apiRoutes(app: WatchedApp): Route[] {
  const history = new AppHistory(app);
  const { jobs, streams, storage, workers } = history;
  return [
    route("/app", () => history.view()),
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
