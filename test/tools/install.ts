// Sets up the project in ./project as a user has it, with Millrace and popular packages in its node_modules.
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, expect } from "@jest/globals";
import { transformFileSync } from "@swc/core";
import pg from "pg";
import { startPostgres } from "../../scripts/services/postgres.mjs";
import { projectRoot, tempDir } from "../support/files.js";
import { run, writeFiles } from "../support/programs.js";

const TEMPLATE = join(projectRoot, "test/tools/project");
const PACKAGES = "zod valibot pino pg lru-cache lodash luxon decimal.js temporal-polyfill".split(" ");
const TABLES = `
  create table customers (id int, name text);
  insert into customers values (1, 'ada lovelace'), (2, 'alan turing'), (3, 'grace hopper');
  create table events (run uuid, what text);`;

export const EXPECTED = JSON.parse(readFileSync(join(TEMPLATE, "checks/expected.json"), "utf8"));
export const JOBS = ["validation", "database", "money", "classes"];
export const MILLRACE_RUN = ["node_modules/millrace/dist/src/cli/main.js", "run"];

function withoutTypes(folder: string) {
  const names = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".ts"));
  const options = { jsc: { target: "esnext", parser: { syntax: "typescript" } } } as const;
  return Object.fromEntries(
    names.map((name) => [name.replace(/ts$/, "js"), transformFileSync(join(folder, name), options).code]),
  );
}

/** Millrace is a copy of the files that are published, unless it `isLinked`, as by `npm link`. */
export function installProject({ tools = [] as string[], isLinked = false } = {}) {
  const project = tempDir();
  const link = (target: string, name: string) => {
    mkdirSync(dirname(join(project, "node_modules", name)), { recursive: true });
    symlinkSync(target, join(project, "node_modules", name));
  };
  cpSync(TEMPLATE, project, { recursive: true });
  writeFiles(join(project, "javascript"), withoutTypes(join(project, "jobs")));
  for (const name of [...PACKAGES, ...tools]) link(join(projectRoot, "node_modules", name), name);
  if (isLinked) link(projectRoot, "millrace");
  else {
    for (const name of ["package.json", "dist", "bridge"]) {
      cpSync(join(projectRoot, name), join(project, "node_modules/millrace", name), { recursive: true });
    }
    link(join(projectRoot, "node_modules"), "millrace/node_modules");
  }
  return project;
}

/** Runs PostgreSQL, with the jobs' tables, for the tests of one file. */
export function useDatabase() {
  const database = { url: "" };
  let server;
  beforeAll(async () => {
    server = await startPostgres();
    database.url = server.url;
    const client = new pg.Client(server.url);
    await client.connect();
    await client.query(TABLES);
    await client.end();
  });
  afterAll(() => server?.stop());
  return database;
}

export const runNode = (project: string, databaseUrl: string, args: string[]) =>
  run(project, ["env", `DATABASE_URL=${databaseUrl}`, "NO_COLOR=1", process.execPath, ...args]);

/** A job prints its result, and says when it starts, which no worker may repeat. */
export function expectOutputOf(job: string, stdout: string) {
  expect(JSON.parse(/^result (.*)/m.exec(stdout)?.[1] ?? "null")).toEqual(EXPECTED[job]);
  expect(stdout.match(/^started .*/gm)).toEqual([`started ${job}`]);
}
