import { mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startStandalone } from "../../scripts/cluster/standalone.mjs";
import { QUICK_SPARK_JVMS } from "../../scripts/downloads.mjs";

/** An application takes one core of each worker, which leaves room for a second. */
const DEFAULTS = `spark.cores.max 2
spark.executor.cores 1
spark.ui.enabled false
${QUICK_SPARK_JVMS.join("\n")}
`;

export default async function start() {
  const cluster = await startStandalone();
  const conf = mkdtempSync(join(tmpdir(), "millrace-conf-"));
  writeFileSync(join(conf, "spark-defaults.conf"), DEFAULTS);
  Object.assign(process.env, cluster.env, { SPARK_CONF_DIR: conf, TEST_MASTER: cluster.master });
  globalThis.cluster = { ...cluster, conf };
}
