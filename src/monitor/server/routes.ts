import type { WatchedApp } from "../monitored-app.js";
import { apiRoutes } from "./api.js";
import { probeRoutes } from "./probes.js";
import { pageRoutes } from "./page.js";
import type { Route } from "./route.js";

/** All of the server's routes. */
export function routesFor(app: WatchedApp): Route[] {
  return [...pageRoutes(), ...apiRoutes(app), ...probeRoutes(app)];
}
