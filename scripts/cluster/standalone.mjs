import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { javaTool, sparkHome } from "../spark.mjs";
import { Daemons } from "../daemons.mjs";

const WORKER_COUNT = 2;
const CLASSES = { master: "org.apache.spark.deploy.master.Master", worker: "org.apache.spark.deploy.worker.Worker" };
const ON_LOOPBACK = ["--host", "127.0.0.1", "--webui-port", "0"];
const LOG_SETTINGS = `rootLogger.level = warn
rootLogger.appenderRef.console.ref = console
appender.console.type = Console
appender.console.name = console
appender.console.target = SYSTEM_ERR
logger.deploy.name = org.apache.spark.deploy
logger.deploy.level = info
`;

/** Starts a master and two workers on loopback. `env` is what a driver needs to use them. */
export async function startStandalone({ coresPerWorker = 2, port = 0 } = {}) {
  javaTool("java");
  const env = { SPARK_HOME: sparkHome(), SPARK_LOCAL_IP: "127.0.0.1" };
  const daemons = new Daemons("cluster");
  const { folder } = daemons;
  const start = (role, args) =>
    daemons.start(role, join(env.SPARK_HOME, "bin", "spark-class"), [CLASSES[role], ...ON_LOOPBACK, ...args], {
      ...env,
      SPARK_CONF_DIR: folder,
      SPARK_LOCAL_DIRS: folder,
      SPARK_DAEMON_JAVA_OPTS: "-XX:TieredStopAtLevel=1 -Dspark.master.rest.enabled=false",
    });
  return daemons.run(async () => {
    writeFileSync(join(folder, "log4j2.properties"), LOG_SETTINGS);
    const [, master] = await start("master", ["--port", `${port}`]).printed(/Starting Spark master at (\S+)/);
    const workers = Array.from({ length: WORKER_COUNT }, (_, index) => {
      const resources = [
        "--cores",
        `${coresPerWorker}`,
        "--memory",
        "8g",
        "--work-dir",
        join(folder, `worker${index}`),
      ];
      return start("worker", [...resources, master]).printed(/Successfully registered with master/);
    });
    await Promise.all(workers);
    return { master, env };
  });
}
