import type { WatchedApp } from "../watched.js";
import { jsonReply, type Route } from "./route.js";

export function apiRoutes({ settings, startTime }: WatchedApp): Route[] {
  return [{ path: "/api/v1/app", answer: () => jsonReply({ name: settings.appName, startTime }) }];
}
