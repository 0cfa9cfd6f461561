import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Daemons } from "../daemons.mjs";
import { hadoopClassPath, QUICK_JVM, QUICK_SPARK_JVMS } from "../downloads.mjs";
import { javaTool, sparkHome } from "../spark.mjs";

/** Starts YARN on loopback. `env` is what a driver needs to use it. */
export async function startYarn() {
  const [java, home, classPath] = [javaTool("java"), sparkHome(), hadoopClassPath()];
  const daemons = new Daemons("yarn");
  const { folder } = daemons;
  const conf = join(folder, "conf");
  const defaults = [
    // Every node has Spark already, so it need not be sent with each application.
    `spark.yarn.jars local:${join(home, "jars", "*")}`,
    `spark.yarn.stagingDir file://${folder}`,
    ...["spark.executorEnv", "spark.yarn.appMasterEnv"].map((prefix) => `${prefix}.SPARK_LOCAL_IP 127.0.0.1`),
    ...QUICK_SPARK_JVMS,
  ];
  return daemons.run(async () => {
    mkdirSync(conf);
    writeFileSync(join(conf, "spark-defaults.conf"), `${defaults.join("\n")}\n`);
    const source = fileURLToPath(new URL("MiniYarn.java", import.meta.url));
    const flags = [...QUICK_JVM, "--add-opens=java.base/java.lang=ALL-UNNAMED", `-Djava.io.tmpdir=${folder}`];
    const { stderr } = spawnSync(java, ["-XshowSettings:properties", "-version"], { encoding: "utf8" });
    const JAVA_HOME = /java\.home = (.*)/.exec(stderr)[1];
    await daemons
      .start("YARN", java, [...flags, "-cp", classPath, source, conf], { JAVA_HOME })
      .printed(/YARN is ready/);
    const env = { SPARK_HOME: home, SPARK_LOCAL_IP: "127.0.0.1", HADOOP_CONF_DIR: conf, SPARK_CONF_DIR: conf };
    return { master: "yarn", env };
  });
}
