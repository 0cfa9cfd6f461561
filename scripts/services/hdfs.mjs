import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Daemons, freePorts } from "../daemons.mjs";
import { hadoopClassPath, QUICK_JVM } from "../downloads.mjs";
import { javaTool } from "../spark.mjs";

/** Starts HDFS on loopback: an active name node, a standby and a data node. */
export async function startHdfs() {
  const [java, classPath] = [javaTool("java"), hadoopClassPath()];
  const ports = await freePorts(4);
  const daemons = new Daemons("hdfs");
  const conf = join(daemons.folder, "conf");
  return daemons.run(async () => {
    mkdirSync(conf);
    const source = fileURLToPath(new URL("MiniHdfs.java", import.meta.url));
    const flags = [...QUICK_JVM, "--add-opens=java.base/java.lang=ALL-UNNAMED", `-Djava.io.tmpdir=${daemons.folder}`];
    const hdfs = daemons.start("HDFS", java, [
      ...flags,
      "-cp",
      classPath,
      source,
      daemons.folder,
      ...ports.map(String),
    ]);
    await hdfs.printed(/HDFS is ready/);
    return {
      root: "hdfs://mini",
      env: { HADOOP_CONF_DIR: conf },
      webAddresses: ports.slice(2).map((port) => `127.0.0.1:${port}`),
      /** The name nodes change places. */
      async failOver() {
        hdfs.child.stdin.write("fail over\n");
        await hdfs.printed(/HDFS is ready/);
      },
      /** Runs `hdfs dfs`. */
      async shell(...args) {
        hdfs.child.stdin.write(`${args.join("\t")}\n`);
        const [, status] = await hdfs.printed(/The command ended with (-?\d+)/);
        if (status !== "0") throw new Error(`hdfs dfs ${args.join(" ")} failed.`);
      },
    };
  }, "SIGKILL");
}
