import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "@jest/globals";
import { isCommitted, listInput, stageDirectory, storageFor } from "../../src/storage/index.js";
import { projectRoot, tempDir } from "../support/files.js";
import { describeStorageContract } from "./contract.js";

function put(path: string, content = "") {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.new`, content);
  renameSync(`${path}.new`, path);
  return path;
}

const pathsOf = (input: string) => listInput(input).map(({ path }) => path);

/** Runs `script` in a process of its own, with `storage` and `staged` at hand. */
function stageInChild(out: string, script: string, shellPrefix = "") {
  const module = pathToFileURL(join(projectRoot, "dist/src/storage/index.js"));
  const code = `const storage = await import("${module}");
    const staged = await storage.stageDirectory(process.argv[1]); ${script}`;
  const command = [process.execPath, "--input-type=module", "-e", code, out];
  return spawnSync("sh", ["-c", `${shellPrefix} exec "$@"`, "sh", ...command], { encoding: "utf8" }).stdout;
}

describeStorageContract("The local disk", () => {
  const root = tempDir();
  return { storage: storageFor(root), root, put, remove: rmSync, names: (path) => readdirSync(path).sort() };
});

test("an input is a comma list, unless a file has that name", () => {
  const root = tempDir();
  const [a, b, comma] = ["a", "b", "c,d"].map((name) => put(join(root, name)));
  expect(pathsOf(`${b}, ${root}/{a,b}`)).toEqual([b, a, b]);
  expect(pathsOf(comma)).toEqual([comma]);
  expect(() => listInput(`${a},${root}/absent`)).toThrow(`matches "${root}/absent"`);
});

test("relative paths and file URLs give absolute paths, and other schemes are refused", () => {
  const path = put(join(tempDir(), "a b"));
  expect(pathsOf(relative(process.cwd(), path))).toEqual([path]);
  expect(pathsOf(pathToFileURL(path).href)).toEqual([path]);
  expect(pathsOf(`file://${dirname(path)}/a?b`)).toEqual([path]);
  expect(() => listInput("gs://bucket/key")).toThrow("gs:// is not supported");
  expect(() => listInput("file://data/in")).toThrow("three slashes");
});

test("links are followed, but not round a loop, and a broken one is an error", () => {
  const root = tempDir();
  const file = put(join(root, "a"));
  symlinkSync(file, join(root, "b"));
  symlinkSync(root, join(root, "loop"));
  expect(pathsOf(root)).toEqual([file, join(root, "b")]);
  symlinkSync(join(root, "absent"), join(root, "c"));
  expect(() => listInput(root)).toThrow("broken link");
});

test("an output gets its parents, and never takes the place of an empty directory", async () => {
  const out = join(tempDir(), "a/b/out");
  const staged = await stageDirectory(out);
  mkdirSync(out);
  await expect(staged.commit([])).rejects.toThrow("already exists");
  expect(await isCommitted(out)).toBe(false);
});

test("an output under a file is refused", async () => {
  await expect(stageDirectory(join(put(join(tempDir(), "file")), "out"))).rejects.toThrow("Cannot write");
});

test("the staging folder of a dead process is removed", async () => {
  const out = join(tempDir(), "out");
  const stale = stageInChild(out, "process.stdout.write(staged.stagingPath);");
  expect(existsSync(stale)).toBe(true);
  await stageDirectory(out);
  expect(existsSync(stale)).toBe(false);
});

test("a write that the disk takes only part of is an error, and leaves nothing", () => {
  const root = tempDir();
  const script = `process.on("SIGXFSZ", () => {});
    const part = storage.storageFor("/").createPart(staged.stagingPath, "part-00000", 0);
    try { part.write(Buffer.alloc(100000)); } catch (error) { console.log(error.message); part.abort(); }
    await staged.abort();`;
  expect(stageInChild(join(root, "out"), script, "ulimit -f 8;")).toMatch(/Cannot write .*EFBIG/);
  expect(readdirSync(root)).toEqual([]);
});
