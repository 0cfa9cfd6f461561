import { FILE_STATUSES } from "../../streaming/receipts/reports.js";
import type { StreamSettings } from "../../streaming/settings.js";
import { checkChoice, checkWholeNumber } from "../../support/options.js";
import { showsState, type UiSettings } from "../ui-options.js";
import { QueryRunner, type Query } from "./query-runner.js";
import { errorReply, jsonReply, type Route } from "./route.js";

/** The routes that read a stream's checkpoint. */
export function receiptRoutes(ui: UiSettings, settingsOf: (streamId: number) => StreamSettings | undefined): Route[] {
  const runner = new QueryRunner();
  const route = (name: string, queryOf: (parameter: (name: string) => string | undefined) => Query): Route => ({
    path: `/api/v1/streams/:id/receipts/${name}`,
    async handle([id], parameters) {
      const settings = settingsOf(id);
      if (!settings) return undefined;
      if (settings.checkpoint === undefined)
        return errorReply(404, "The stream has no checkpoint, and so no receipts.");
      const query = queryOf((parameter) => parameters.get(parameter) ?? undefined);
      const outcome = await runner.run(settings.checkpoint, query);
      if (!outcome) return errorReply(429, "Too many searches are waiting. Try again in a moment.");
      return "view" in outcome ? jsonReply(outcome.view) : errorReply(400, outcome.error);
    },
  });
  return [
    route("files", (get) => ({
      kind: "files",
      search: get("search"),
      status: get("status") === undefined ? undefined : checkChoice("status", get("status"), FILE_STATUSES),
    })),
    route("batches", (get) => ({
      kind: "batches",
      skipEmpty: checkChoice("show", get("show") ?? "records", ["records", "all"]) === "records",
      untilMs: get("until") === undefined ? undefined : checkWholeNumber("until", Number(get("until")), 0),
    })),
    route("state", (get) => ({ kind: "state", step: get("step"), key: get("key"), showsEntries: showsState(ui) })),
  ];
}
