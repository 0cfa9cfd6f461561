import { createHash, randomBytes } from "node:crypto";
import { accessSync, constants, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { LIBRARY_URL } from "../../../support/stack.js";
import type { Scratch } from "../../scratch.js";
import { runSubmit, type SparkInstallation } from "./installation.js";

const SOURCES = fileURLToPath(new URL("../bridge/", LIBRARY_URL));

/** A service account may have no writable home directory. The bridge is then compiled at every start. */
function writable(cache: string, scratch: Scratch): string {
  try {
    mkdirSync(cache, { recursive: true });
    accessSync(cache, constants.W_OK);
    return cache;
  } catch {
    mkdirSync(scratch.path, { recursive: true, mode: 0o700 });
    return scratch.path;
  }
}

/**
 * Compiles bridge/ with the Scala compiler that ships with Spark. The jar is cached by Spark version and source hash.
 */
export async function bridgeJar(spark: SparkInstallation, scratch: Scratch, signal: AbortSignal): Promise<string> {
  const sources = readdirSync(SOURCES)
    .sort()
    .map((name) => join(SOURCES, name));
  const hash = sources.reduce((sum, path) => sum.update(readFileSync(path)), createHash("sha256")).digest("hex");
  const name = `millrace-bridge_${spark.scalaVersion}-${spark.version}-${hash.slice(0, 12)}.jar`;
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "millrace");
  if (existsSync(join(cache, name))) return join(cache, name);

  const folder = writable(cache, scratch);
  const partial = join(folder, `partial-${randomBytes(8).toString("hex")}.jar`);
  const compiler = [
    "--master",
    "local",
    "--deploy-mode",
    "client",
    "--class",
    "scala.tools.nsc.Main",
    "spark-internal",
  ];
  try {
    await runSubmit(spark.submit, [...compiler, "-usejavacp", "-nowarn", "-d", partial, ...sources], signal);
    renameSync(partial, join(folder, name));
  } finally {
    rmSync(partial, { force: true });
  }
  return join(folder, name);
}
