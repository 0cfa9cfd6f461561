// Packs and installs the working tree as a user would. It needs git and the npm registry.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, describe, expect, jest, test } from "@jest/globals";
import { SUMMARIES } from "../../examples/support/catalog.js";
import { entryPoints } from "../../scripts/entry-points.mjs";
import { projectRoot, tempDir } from "../support/files.js";
import { run, userEnvironment, writeFiles } from "../support/programs.js";
import { INSTALL_SCRIPTS, lockedPackages } from "./manifests.js";

jest.setTimeout(600_000);

const tool = (name: string) => join(projectRoot, "node_modules/.bin", name);
const filesUnder = (directory: string) =>
  readdirSync(directory, { recursive: true, encoding: "utf8" })
    .filter((name) => statSync(join(directory, name)).isFile())
    .sort();

let clone: string;
let tarball: string;

beforeAll(async () => {
  clone = tempDir();
  const names = await run(projectRoot, ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]);
  for (const name of names.split("\0")) {
    if (name && existsSync(join(projectRoot, name))) cpSync(join(projectRoot, name), join(clone, name));
  }
  const git = ["git", "-c", "user.name=Test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false"];
  for (const args of ["init", "add --all", "commit --message=Test"]) await run(clone, [...git, ...args.split(" ")]);
  tarball = join(clone, (await run(clone, ["npm", "pack", "--silent"])).trim());
});

test("no locked package asks for a newer Node than this one, so a first install gives no warning", async () => {
  const install = ["npm", "ci", "--dry-run", "--engine-strict", "--ignore-scripts"];
  await expect(run(clone, install)).resolves.toEqual(expect.any(String));
});

describe("the tarball that a fresh clone packs", () => {
  test("has the built code, the template and the licence, and nothing stray", async () => {
    const names = (await run(clone, ["tar", "-tzf", tarball]))
      .replaceAll(/^package\//gm, "")
      .trim()
      .split("\n");
    const wasmSourceOf = (_, stem) => (stem.endsWith("/kernel") ? `${stem}/index.ts` : `${stem}.wat`);
    const isCompiled = (name: string) =>
      existsSync(
        join(clone, name.replace(/^dist\/(.*)\.(js|d\.ts)$/, "$1.ts").replace(/^dist\/(.*)\.wasm$/, wasmSourceOf)),
      );
    const others = names.filter((name) => !/^(template|dist\/console)\//.test(name));
    expect(others.filter((name) => !name.startsWith("dist/") || !isCompiled(name)).sort()).toEqual([
      "LICENSE",
      "README.md",
      ...filesUnder(join(clone, "bridge")).map((name) => `bridge/${name}`),
      "deploy/alerts.yml",
      "deploy/millrace.service",
      "package.json",
    ]);
    expect(names).toEqual(
      expect.arrayContaining(filesUnder(join(clone, "template")).map((name) => `template/${name}`)),
    );
  });

  test("passes publint", async () => {
    expect(await run(clone, [tool("publint"), "--strict", tarball])).toContain("All good");
  });

  test("passes are-the-types-wrong", async () => {
    // The rule is for versions of Node that cannot require an ES module, which `engines` rules out.
    const flags = ["--profile", "node16", "--ignore-rules", "cjs-resolves-to-esm", "--no-definitely-typed"];
    const report = await run(clone, [tool("attw"), tarball, ...flags]);
    for (const { specifier } of entryPoints) expect(report).toContain(`"${specifier}"`);
  });
});

const WAYS = {
  "the tarball, with --ignore-scripts": () => ["--ignore-scripts", tarball],
  "a git URL": () => [`git+${pathToFileURL(clone)}`],
};

describe.each(Object.keys(WAYS))("installed in an empty directory from %s", (way) => {
  let project: string;
  const millrace = (cwd: string, ...args: string[]) => run(cwd, ["npx", "millrace", ...args]);
  /** A directory of the project, so that tests that run side by side share no files. */
  const folderWith = (name: string, files: Record<string, string>) => writeFiles(join(project, name), files);

  beforeAll(async () => {
    project = tempDir();
    await run(project, ["npm", "install", "--prefix", project, ...WAYS[way]()]);
  });

  test("it brings no new install script", () => {
    const scripted = lockedPackages(project).filter(({ hasInstallScript }) => hasInstallScript);
    // fsevents is for macOS only, and ships its binary.
    expect(scripted.map(({ name }) => name).filter((name) => name !== "fsevents")).toEqual(INSTALL_SCRIPTS);
  });

  test.concurrent.each(Object.keys(SUMMARIES))("the example %s runs with no arguments", async (name) => {
    const folder = folderWith(name, { ".keep": "" });
    const printed = await millrace(folder, "example", name);
    const written = filesUnder(folder).filter((file) => statSync(join(folder, file)).size > 0);
    // This one only prints, unless it is given a warehouse to keep.
    if (name === "hive") expect(printed).toContain("| 31102|    3578|");
    else expect(written).not.toEqual([]);
    if (name === "streaming-word-count") expect(printed).toMatch(/^\(\w+,\d+\)$/m);
  });

  test.concurrent.each([
    ["ts", { type: "module" }],
    ["ts", { type: "commonjs" }],
    ["ts", {}],
    ["mjs", {}],
  ])("a .%s job with a variable and a helper runs under the package.json %j", async (extension, manifest) => {
    const [number, helperFile] = extension === "ts" ? [": number", "helper.js"] : ["", "helper.mjs"];
    const folder = folderWith(`job-${extension}-${manifest.type}`, {
      "package.json": JSON.stringify(manifest),
      [`helper.${extension}`]: `export const square = (n${number}) => n * n;`,
      [`job.${extension}`]: `
        import { Context } from "millrace";
        import { square } from "./${helperFile}";
        const offset${number} = 100;
        console.log(JSON.stringify(await new Context().range(4).map((n) => square(n) + offset).collect()));`,
    });
    expect(await millrace(folder, "run", `job.${extension}`)).toBe("[100,101,104,109]\n");
  });

  test.concurrent.each(entryPoints)("import and require give the same $specifier", async ({ specifier }) => {
    const script = `
      const required = require("${specifier}");
      import("${specifier}").then((imported) => {
        const names = Object.keys(imported);
        console.log(names.length > 0 && names.every((name) => required[name] === imported[name]));
      });`;
    expect(await run(project, ["node", "--eval", script])).toBe("true\n");
  });

  test("the types resolve in both kinds of module, with no types listed and skipLibCheck off", async () => {
    const source = `
      ${entryPoints.map(({ specifier }, index) => `export * as entry${index} from "${specifier}";`).join("\n")}
      import { Context } from "millrace";
      export const sum: Promise<number> = new Context().range(3).sum();
      // @ts-expect-error: the records are numbers
      new Context().range(3).map((n) => n.length);`;
    const compilerOptions = { module: "nodenext", lib: ["es2023"], types: [], strict: true, noEmit: true };
    const files = { "a.mts": source, "b.cts": source, "tsconfig.json": JSON.stringify({ compilerOptions }) };
    expect(await run(folderWith("types", files), [tool("tsc")])).toBe("");
  });
});

test("a project made by `init`, through npx, installs, passes its test, type-checks and starts", async () => {
  const parent = tempDir();
  await run(parent, ["npx", "--yes", "--package", tarball, "millrace", "init", "made"]);
  // The project must not need anything outside itself.
  const project = tempDir();
  cpSync(join(parent, "made"), project, { recursive: true });

  await run(project, ["npm", "install"]);
  expect(lockedPackages(project).find(({ name }) => name === "millrace").resolved).toMatch(/^file:vendor\//);
  expect(await run(project, ["npm", "test"])).toMatch(/ pass 1$/m);
  await run(project, ["npm", "run", "typecheck"]);

  const job = spawn("npm", ["start"], { cwd: project, env: userEnvironment, detached: true, stdio: [0, "pipe", 2] });
  let printed = "";
  // Once a second batch has printed the totals, the first is saved, however the job then ends.
  const isSaved = () => printed.split("(water,1)").length > 2;
  job.stdout.on("data", (text) => {
    const wasSaved = isSaved();
    printed += text;
    if (!wasSaved && isSaved()) process.kill(-job.pid, "SIGINT");
  });
  await once(job, "close");
  expect(printed).toContain("(turns,2)\n(wheel,2)\n(stone,1)\n(water,1)\n");
  expect(filesUnder(join(project, "output"))).toContainEqual(expect.stringMatching(/^totals-\d+\.txt\/_SUCCESS$/));
});
