// Sets up real Spark, the peer of the benchmark and of the differential tests. Run by itself, it prints the variables
// under which `$PYSPARK_PYTHON` can import pyspark, in a form for `eval`.
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, realpathSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { cachedFolder } from "./cache.mjs";
import { Unavailable } from "./daemons.mjs";

export const PYSPARK_VERSION = "4.3.0";
const MIN_JAVA_VERSION = 17;

export class SparkUnavailable extends Unavailable {}

const answers = (command, args) => spawnSync(command, args, { stdio: "ignore" }).status === 0;

/** The path of `java` or `javac`, as Spark's own scripts would find it. */
export function javaTool(name) {
  const tool = process.env.JAVA_HOME ? join(process.env.JAVA_HOME, "bin", name) : name;
  const { stdout, stderr, status } = spawnSync(tool, ["-version"], { encoding: "utf8" });
  const cure = `Install a JDK of version ${MIN_JAVA_VERSION} or later, or set JAVA_HOME to one.`;
  if (status !== 0) throw new SparkUnavailable(`Spark needs Java, but ${tool} does not run. ${cure}`);
  const version = Number(/(?:version "|javac )(\d+)/.exec(stdout + stderr)?.[1]);
  if (version < MIN_JAVA_VERSION) throw new SparkUnavailable(`${tool} is too old for Spark. ${cure}`);
  return tool;
}

function findPython() {
  const candidates = process.env.PYSPARK_PYTHON ? [process.env.PYSPARK_PYTHON] : ["python3", "python"];
  const python = candidates.find((name) => answers(name, ["-c", "import sys; assert sys.version_info >= (3, 11)"]));
  if (python) return python;
  throw new SparkUnavailable(
    `Spark comes from the pyspark package, which needs Python 3.11 or later, but ${candidates[0]} is missing or older. ` +
      `Install Python, or set PYSPARK_PYTHON to it.`,
  );
}

function installPyspark(python) {
  const folder = cachedFolder(`pyspark-${PYSPARK_VERSION}`, (staging) => {
    console.error(`Installing pyspark ${PYSPARK_VERSION} (about 500 MB) into ${dirname(staging)}`);
    const args = ["-m", "pip", "install", "--quiet", "--no-cache-dir", "--target", staging];
    const { status } = spawnSync(python, [...args, `pyspark==${PYSPARK_VERSION}`], { stdio: ["ignore", 2, 2] });
    if (status !== 0) {
      throw new SparkUnavailable(`pip could not install pyspark. Mend that, or set SPARK_HOME to a copy of Spark.`);
    }
  });
  return join(folder, "pyspark");
}

/** The folder that holds Spark's `jars`: SPARK_HOME if that is set, or else a cached copy, installed on first use. */
export function sparkHome() {
  const home = process.env.SPARK_HOME;
  if (!home) return installPyspark(findPython());
  if (existsSync(join(home, "jars"))) return home;
  throw new SparkUnavailable(`SPARK_HOME is ${home}, which has no jars folder. Correct it, or unset it.`);
}

/** The variables that PySpark needs. Add them to a child's environment, and run `PYSPARK_PYTHON`. */
export function pysparkEnvironment() {
  javaTool("java");
  const python = findPython();
  const home = sparkHome();
  // Every distribution carries pyspark and py4j as archives here.
  const archives = join(home, "python", "lib");
  const pythonPath = readdirSync(archives)
    .filter((name) => name.endsWith(".zip"))
    .map((name) => join(archives, name));
  return { SPARK_HOME: home, PYSPARK_PYTHON: python, PYTHONPATH: pythonPath.join(delimiter) };
}

if (process.argv[1] && realpathSync(process.argv[1]) === fileURLToPath(import.meta.url)) {
  try {
    for (const [name, value] of Object.entries(pysparkEnvironment())) {
      console.log(`export ${name}='${value.replaceAll("'", `'\\''`)}'`);
    }
  } catch (error) {
    if (!(error instanceof SparkUnavailable)) throw error;
    console.error(error.message);
    process.exitCode = 1;
  }
}
