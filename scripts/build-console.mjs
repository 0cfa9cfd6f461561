// Bundles the web console's page, with its charts, into dist/console. `npm run typecheck` checks its types.
import { copyFileSync } from "node:fs";
import { build } from "esbuild";

const CLIENT = "src/monitor/client";

await build({
  entryPoints: ["main.ts", "index.html", "icon.svg"].map((name) => `${CLIENT}/${name}`),
  loader: { ".html": "copy", ".svg": "copy" },
  outdir: "dist/console",
  bundle: true,
  minify: true,
  format: "esm",
  target: "es2022",
  logLevel: "warning",
});
copyFileSync("node_modules/uplot/LICENSE", "dist/console/LICENSE-uplot");
