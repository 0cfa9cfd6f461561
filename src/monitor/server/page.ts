import { readFile } from "node:fs/promises";
import { LIBRARY_URL } from "../../support/stack.js";
import type { Route } from "./route.js";

const FILES = [
  { path: "/", name: "index.html", type: "text/html; charset=utf-8" },
  { path: "/main.js", name: "main.js", type: "text/javascript; charset=utf-8" },
  { path: "/main.css", name: "main.css", type: "text/css; charset=utf-8" },
  { path: "/inter.woff2", name: "inter.woff2", type: "font/woff2" },
  { path: "/icon.svg", name: "icon.svg", type: "image/svg+xml" },
];

/** The console's static files. They hold no job data and so are public. The page itself asks for the token. */
export function pageRoutes(): Route[] {
  return FILES.map(({ path, name, type }) => ({
    path,
    isPublic: true,
    handle: async () => ({ type, body: await readFile(new URL(`console/${name}`, LIBRARY_URL)) }),
  }));
}
