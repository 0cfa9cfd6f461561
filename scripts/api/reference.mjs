// The API reference in docs/api, which TypeDoc generates from the doc comments in the built declarations.
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { Application } from "typedoc";
import { entryPoints } from "../entry-points.mjs";
import { arrangeReference } from "./reference-model.mjs";
import { CompactTheme, FlatRouter } from "./reference-pages.mjs";

const OPTIONS = {
  plugin: ["typedoc-plugin-markdown", "typedoc-plugin-missing-exports"],
  entryPoints: entryPoints.map(({ types }) => types),
  name: "API reference",
  readme: "scripts/api/introduction.md",
  mergeReadme: true,
  logLevel: "Warn",
  // The build has checked the types.
  skipErrorChecking: true,
  // Paths, commits and line numbers would change the pages when the API has not changed.
  disableSources: true,
  excludeExternals: true,
  excludeProtected: true,
  // Only the hidden `Context.sqlEngine` refers to the SQL engine.
  exclude: ["**/sql/engine/**"],
  placeInternalsInOwningModule: true,
  sort: ["alphabetical"],
  router: "flat",
  theme: "compact",
  hidePageHeader: true,
  useCodeBlocks: true,
  expandObjects: true,
  expandParameters: true,
  parametersFormat: "none",
  propertiesFormat: "table",
  classPropertiesFormat: "table",
  interfacePropertiesFormat: "table",
  typeAliasPropertiesFormat: "table",
  typeDeclarationFormat: "table",
  tableColumnSettings: { hideInherited: true, hideModifiers: true, hideOverrides: true, hideDefaults: true },
  pageTitleTemplates: { member: "{name}" },
};

async function generate(folder) {
  const [tsconfig, out] = [join(folder, "tsconfig.json"), join(folder, "pages")];
  const compilerOptions = { module: "nodenext", target: "es2023", strict: true, types: ["node"] };
  writeFileSync(tsconfig, JSON.stringify({ compilerOptions, files: entryPoints.map(({ types }) => resolve(types)) }));
  const app = await Application.bootstrapWithPlugins({ ...OPTIONS, tsconfig, out });
  app.renderer.defineRouter("flat", FlatRouter);
  app.renderer.defineTheme("compact", CompactTheme);
  arrangeReference(app);
  const project = await app.convert();
  if (project) await app.generateOutputs(project);
  if (!project || app.logger.hasErrors() || app.logger.hasWarnings()) {
    throw new Error("TypeDoc could not generate the API reference. See its messages above.");
  }
  return Object.fromEntries(readdirSync(out).map((name) => [name, readFileSync(join(out, name), "utf8")]));
}

/** The text of each page, by its file name. */
export async function describeReference() {
  const folder = mkdtempSync(resolve("dist/.api-"));
  try {
    return await generate(folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
