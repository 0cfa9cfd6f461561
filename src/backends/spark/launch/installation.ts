import { execFile } from "node:child_process";
import { existsSync, readdirSync, realpathSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { promisify } from "node:util";
import { errorMessage, MillraceError } from "../../../support/errors.js";

export interface SparkInstallation {
  readonly submit: string;
  readonly version: string;
  readonly scalaVersion: string;
}

const WHERE_TO_GET = "Install Spark 3.5 or 4, as with `pip install pyspark`, in the version that the cluster runs";

function findSubmit(master: string): string {
  const { SPARK_HOME: home, PATH: path = "" } = process.env;
  const folders = home ? [join(home, "bin")] : path.split(delimiter).filter((folder) => folder !== "");
  const found = folders.map((folder) => join(folder, "spark-submit")).find(existsSync);
  if (found) return found;
  throw new MillraceError(
    home
      ? `SPARK_HOME is ${home}, which has no bin/spark-submit. ${WHERE_TO_GET}, and correct SPARK_HOME.`
      : `The master ${master} needs Spark, but spark-submit is not on the PATH. ${WHERE_TO_GET}, or set SPARK_HOME.`,
  );
}

/** Runs `spark-submit` to completion, and returns its output. */
export async function runSubmit(submit: string, args: readonly string[], signal: AbortSignal): Promise<string> {
  try {
    const { stdout, stderr } = await promisify(execFile)(submit, args, { signal });
    return stdout + stderr;
  } catch (cause) {
    const { stdout = "", stderr = "" } = cause as { stdout?: string; stderr?: string };
    const output = (stdout + stderr).trim().slice(0, 2000) || errorMessage(cause);
    throw new MillraceError(`${submit} does not run. Check that it has a Java that suits it. It says: ${output}`, {
      cause,
    });
  }
}

/** Reads the versions from the name of the spark-core jar if possible, which avoids starting a JVM. */
async function versionsOf(submit: string, signal: AbortSignal): Promise<Omit<SparkInstallation, "submit">> {
  const jars = join(dirname(dirname(realpathSync(submit))), "jars");
  const names = existsSync(jars) ? readdirSync(jars).join("\n") : "";
  const named = /^spark-core_([\d.]+)-(.+)\.jar$/m.exec(names);
  if (named) return { version: named[2], scalaVersion: named[1] };
  const banner = await runSubmit(submit, ["--version"], signal);
  const printed = /version (\d\S*)\s.*Scala version (\d+\.\d+)/s.exec(banner);
  if (printed) return { version: printed[1], scalaVersion: printed[2] };
  throw new MillraceError(`${submit} does not say its version. ${WHERE_TO_GET}.`);
}

export async function findInstallation(master: string, signal: AbortSignal): Promise<SparkInstallation> {
  const submit = findSubmit(master);
  const { version, scalaVersion } = await versionsOf(submit, signal);
  if (!/^(?:3\.5|4)\./.test(version)) {
    throw new MillraceError(`${submit} is of Spark ${version}, but Millrace needs 3.5 or 4. Set SPARK_HOME to one.`);
  }
  if (master.startsWith("mesos:") && !version.startsWith("3.")) {
    throw new MillraceError(`Spark ${version} has no support for Mesos. Set SPARK_HOME to Spark 3.5.`);
  }
  return { submit, version, scalaVersion };
}
