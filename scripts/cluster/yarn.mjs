import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { javaTool, sparkHome, SparkUnavailable } from "../spark.mjs";
import { Daemons } from "./daemons.mjs";

/** The jar of Hadoop's mini cluster, in the version of the client that Spark has. */
function miniClusterJar(sparkJars) {
  const [, version] = /^hadoop-client-api-(.+)\.jar$/m.exec(readdirSync(sparkJars).join("\n"));
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "millrace");
  const name = `hadoop-client-minicluster-${version}.jar`;
  if (existsSync(join(cache, name))) return join(cache, name);
  mkdirSync(cache, { recursive: true });
  const staging = mkdtempSync(join(cache, "partial-"));
  try {
    const artifact = `-Dartifact=org.apache.hadoop:hadoop-client-minicluster:${version}`;
    const args = ["--batch-mode", "--quiet", "dependency:copy", artifact, `-DoutputDirectory=${staging}`];
    if (spawnSync("mvn", args, { cwd: staging, stdio: ["ignore", 2, 2] }).status !== 0) {
      throw new SparkUnavailable("Maven could not fetch Hadoop's mini cluster. Check that mvn is on the PATH.");
    }
    renameSync(join(staging, name), join(cache, name));
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
  return join(cache, name);
}

/** Starts YARN on loopback. `env` is what a driver needs to use it. */
export async function startYarn() {
  const java = javaTool("java");
  const home = sparkHome();
  const classPath = [miniClusterJar(join(home, "jars")), join(home, "jars", "*")].join(delimiter);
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
