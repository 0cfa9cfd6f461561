import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { javaTool, sparkHome, SparkUnavailable } from "../spark.mjs";
import { Daemons } from "./daemons.mjs";

/** What the mini cluster calls, and its jar lacks. */
const LIBRARIES = [
  ...["bcprov", "bcpkix", "bcutil"].map((name) => `org.bouncycastle:${name}-jdk18on:1.82`),
  "org.junit.jupiter:junit-jupiter-api:5.13.3",
  "org.junit.platform:junit-platform-commons:1.13.3",
  "org.opentest4j:opentest4j:1.3.0",
];

/** A folder with Hadoop's mini cluster, in the version of the client that Spark has. */
function miniClusterFolder(sparkJars) {
  const [, version] = /^hadoop-client-api-(.+)\.jar$/m.exec(readdirSync(sparkJars).join("\n"));
  const target = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "millrace", `minicluster-${version}`);
  if (existsSync(target)) return target;
  mkdirSync(dirname(target), { recursive: true });
  const staging = mkdtempSync(`${target}.partial-`);
  try {
    for (const artifact of [`org.apache.hadoop:hadoop-client-minicluster:${version}`, ...LIBRARIES]) {
      const args = ["--batch-mode", "--quiet", "dependency:copy", `-Dartifact=${artifact}`, `-DoutputDirectory=${staging}`];
      if (spawnSync("mvn", args, { cwd: tmpdir(), stdio: ["ignore", 2, 2] }).status !== 0) {
        throw new SparkUnavailable(`Maven could not fetch ${artifact}. Check that mvn is on the PATH.`);
      }
    }
    renameSync(staging, target);
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
  return target;
}

/** Starts YARN on loopback. `env` is what a driver needs to use it. */
export async function startYarn() {
  const java = javaTool("java");
  const home = sparkHome();
  const classPath = [join(miniClusterFolder(join(home, "jars")), "*"), join(home, "jars", "*")].join(delimiter);
  const folder = mkdtempSync(join(tmpdir(), "millrace-yarn-"));
  const conf = join(folder, "conf");
  mkdirSync(conf);
  const defaults = [
    // Every node has Spark already, so it need not be sent with each application.
    `spark.yarn.jars local:${join(home, "jars", "*")}`,
    `spark.yarn.stagingDir file://${folder}`,
    ...["spark.executorEnv", "spark.yarn.appMasterEnv"].map((prefix) => `${prefix}.SPARK_LOCAL_IP 127.0.0.1`),
  ];
  writeFileSync(join(conf, "spark-defaults.conf"), `${defaults.join("\n")}\n`);

  const daemons = new Daemons();
  const stop = async () => {
    await daemons.stop();
    rmSync(folder, { recursive: true, force: true });
  };
  const source = join(dirname(fileURLToPath(import.meta.url)), "MiniYarn.java");
  const flags = ["-XX:TieredStopAtLevel=1", "--add-opens=java.base/java.lang=ALL-UNNAMED", `-Djava.io.tmpdir=${folder}`];
  const { stderr } = spawnSync(java, ["-XshowSettings:properties", "-version"], { encoding: "utf8" });
  const env = { ...process.env, JAVA_HOME: /java\.home = (.*)/.exec(stderr)[1] };
  try {
    await daemons.start("YARN", java, [...flags, "-cp", classPath, source, conf], { env, cwd: folder, ready: /YARN is ready/ });
  } catch (error) {
    await stop();
    throw error;
  }
  const forDriver = { SPARK_HOME: home, SPARK_LOCAL_IP: "127.0.0.1", HADOOP_CONF_DIR: conf, SPARK_CONF_DIR: conf };
  return { master: "yarn", env: forDriver, stop };
}
