import { existsSync, readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { SourceTextModule, SyntheticModule } from "node:vm";
import { createScriptTransformer } from "@jest/transform";

const AS_ES_MODULE = { supportsStaticESM: true, supportsDynamicImport: true, supportsTopLevelAwait: true };

function moduleWith(exports) {
  const names = Object.keys(exports);
  return new SyntheticModule(names, function () {
    for (const name of names) this.setExport(name, exports[name]);
  });
}

/**
 * Loads one test file and its TypeScript helpers. They are evaluated anew for each test file, because helpers register
 * hooks such as `afterAll`. Every other import goes to Node, which loads it once for the whole process.
 */
export class TestModules {
  #modules = new Map();
  #config;
  #jestGlobals;
  #sourceMaps;
  #transformer;

  constructor(config, jestGlobals, sourceMaps) {
    this.#config = config;
    this.#jestGlobals = jestGlobals;
    this.#sourceMaps = sourceMaps;
    this.#transformer = createScriptTransformer(config);
  }

  /** Gives the evaluated module. `importer` is the path of the file that names it. */
  async import(specifier, importer = specifier) {
    const module = await this.#find(specifier, importer);
    if (module.status === "unlinked") await module.link((name, { identifier }) => this.#find(name, identifier));
    await module.evaluate();
    return module;
  }

  #find(specifier, importer) {
    const id = this.#resolve(specifier, importer);
    if (!this.#modules.has(id)) this.#modules.set(id, this.#load(id));
    return this.#modules.get(id);
  }

  /** Gives a TypeScript file's path, or else what Node's `import` takes. */
  #resolve(specifier, importer) {
    const mapping = this.#config.moduleNameMapper.find(([pattern]) => new RegExp(pattern).test(specifier));
    if (mapping) return pathToFileURL(specifier.replace(new RegExp(mapping[0]), mapping[1])).href;
    if (!specifier.startsWith(".")) return specifier;
    const path = resolve(dirname(importer), specifier);
    const source = path.replace(/\.js$/, ".ts");
    return source.endsWith(".ts") && existsSync(source) ? source : pathToFileURL(path).href;
  }

  async #load(id) {
    if (id === "@jest/globals") return moduleWith(this.#jestGlobals);
    if (!id.endsWith(".ts")) return moduleWith(await import(id));
    const transformer = await this.#transformer;
    const { code, sourceMapPath } = transformer.transformSource(id, readFileSync(id, "utf8"), AS_ES_MODULE);
    this.#sourceMaps.set(id, sourceMapPath);
    return new SourceTextModule(code, {
      identifier: id,
      initializeImportMeta: (meta) => (meta.url = pathToFileURL(id).href),
      importModuleDynamically: (specifier) => this.import(specifier, id),
    });
  }
}
