import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { javaTool, sparkHome } from "../spark.mjs";
import { Daemons } from "./daemons.mjs";

const WORKER_COUNT = 2;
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
  const folder = mkdtempSync(join(tmpdir(), "millrace-cluster-"));
  writeFileSync(join(folder, "log4j2.properties"), LOG_SETTINGS);
  const daemons = new Daemons();
  const start = (name, type, args, ready) =>
    daemons.start(name, join(env.SPARK_HOME, "bin", "spark-class"), [type, ...ON_LOOPBACK, ...args], {
      ready,
      cwd: folder,
      env: {
        ...process.env,
        ...env,
        SPARK_CONF_DIR: folder,
        SPARK_LOCAL_DIRS: folder,
        SPARK_DAEMON_JAVA_OPTS: "-XX:TieredStopAtLevel=1 -Dspark.master.rest.enabled=false",
      },
    });
  const stop = async () => {
    await daemons.stop();
    rmSync(folder, { recursive: true, force: true });
  };
  try {
    const [, master] = await start(
      "The master",
      "org.apache.spark.deploy.master.Master",
      ["--port", `${port}`],
      /Starting Spark master at (\S+)/,
    );
    const workers = Array.from({ length: WORKER_COUNT }, (_, index) => {
      const resources = ["--cores", `${coresPerWorker}`, "--memory", "8g", "--work-dir", join(folder, `worker${index}`)];
      const type = "org.apache.spark.deploy.worker.Worker";
      return start(`Worker ${index}`, type, [...resources, master], /Successfully registered with master/);
    });
    await Promise.all(workers);
    return { master, env, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
