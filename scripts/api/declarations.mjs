import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { Extractor, ExtractorConfig } from "@microsoft/api-extractor";
import { entryPoints } from "../entry-points.mjs";

/** API Extractor takes one file, so each entry point becomes a namespace in it: `millrace_mail` is "millrace/mail". */
function allEntryPoints() {
  const lines = entryPoints.map(({ specifier, types }) => {
    const name = specifier.replace(/\W/g, "_");
    return `import * as ${name} from "../../${types.replace(/\.d\.ts$/, ".js")}";\nexport { ${name} };\n`;
  });
  return lines.join("");
}

function extract(folder) {
  const entry = join(folder, "entry.d.ts");
  writeFileSync(entry, allEntryPoints());
  const compilerOptions = { module: "nodenext", target: "es2023", strict: true, skipLibCheck: true };
  const config = ExtractorConfig.prepare({
    packageJsonFullPath: resolve("package.json"),
    configObject: {
      projectFolder: process.cwd(),
      mainEntryPointFilePath: entry,
      newlineKind: "lf",
      compiler: { overrideTsconfig: { compilerOptions, files: [entry] } },
      // Most methods of RDD and DStream are in base classes that are not exported.
      apiReport: { enabled: true, includeForgottenExports: true, reportFolder: folder, reportTempFolder: folder },
      messages: { compilerMessageReporting: { default: { logLevel: "error" } } },
    },
  });
  const { errorCount } = Extractor.invoke(config, {
    localBuild: true,
    messageCallback: (message) => (message.handled = message.logLevel !== "error"),
  });
  if (errorCount > 0) throw new Error("API Extractor could not read the declarations. See its messages above.");
  return readFileSync(join(folder, "millrace.api.md"), "utf8");
}

/** Every type that the entry points export or mention, without the comments. */
export function describeDeclarations() {
  const folder = mkdtempSync(resolve("dist/.api-"));
  try {
    const report = /^```ts\n+(.*?\n)\n*```$/ms.exec(extract(folder).replace(/^ *\/\/.*\n/gm, ""))[1];
    // Compilers differ in how they quote a string that holds quotes, and the report must not.
    return report.replace(/'("[^'\n]*")'/g, (_, text) => JSON.stringify(text));
  } finally {
    rmSync(folder, { recursive: true });
  }
}
