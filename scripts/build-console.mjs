// Bundles the web console's page, with its charts, into dist/console. `npm run typecheck` checks its types.
import { readFileSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

const CLIENT = "src/monitor/client";
const BUNDLED = ["preact", "uplot", "@fontsource-variable/inter"];

await build({
  entryPoints: ["main.tsx", "index.html", "icon.svg"].map((name) => `${CLIENT}/${name}`),
  loader: { ".html": "copy", ".svg": "copy", ".woff2": "file" },
  assetNames: "inter",
  outdir: "dist/console",
  bundle: true,
  minify: true,
  format: "esm",
  target: "es2022",
  logLevel: "warning",
});

const licences = BUNDLED.map((name) => `${name}\n\n${readFileSync(`node_modules/${name}/LICENSE`, "utf8")}`);
writeFileSync("dist/console/LICENSES.txt", licences.join("\n\n"));
