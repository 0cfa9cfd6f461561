import { totalmem } from "node:os";
import { processResources } from "../../support/resources.js";
import type { SettingsGroup } from "../views/app.js";
import { formatDuration } from "../../support/format-duration.js";
import { formatBytes } from "../views/format.js";
import type { WatchedApp } from "../monitored-app.js";
import { argumentsWithoutSecrets, HIDDEN, isSecretName } from "./secrets.js";
import type { StreamHistory } from "./stream.js";
import { sanitizeMessage } from "./sanitize.js";

/** Any user of this machine can reach the console, so it shows only the variables that affect how a job runs. */
const SHOWN_VARIABLE = /^(?:MILLRACE_.*|NODE_.*|UV_THREADPOOL_SIZE|TMPDIR|TZ|LANG|NO_COLOR)$/;

function groupOf(title: string, values: Record<string, string | number | undefined>): SettingsGroup {
  const settings = Object.entries(values).flatMap(([name, value]) =>
    value === undefined || value === ""
      ? []
      : { name, value: isSecretName(name) ? HIDDEN : sanitizeMessage(`${value}`) },
  );
  return { title, settings };
}

function groupOfStream({ id, settings }: StreamHistory): SettingsGroup {
  return groupOf(`StreamingContext ${id}`, {
    batchInterval: formatDuration(settings.intervalMs),
    checkpoint: settings.checkpoint ?? "none",
    deadLetters: settings.deadLetters,
    maxRate: settings.maxRate === Infinity ? "no limit" : settings.maxRate,
  });
}

export function settingsView({ settings, log }: WatchedApp, streams: Iterable<StreamHistory>): SettingsGroup[] {
  const variables = Object.entries(process.env).filter(([name]) => SHOWN_VARIABLE.test(name));
  return [
    groupOf("Context", {
      appName: settings.appName,
      master: settings.master,
      workerMemory: formatBytes(settings.workerMemoryBytes),
      sqlMemory: formatBytes(settings.sqlMemoryBytes),
      warehouse: settings.warehouse,
      logFormat: log.format,
      logLevel: log.level,
      "ui.host": settings.ui?.host,
      "ui.port": settings.ui?.port,
      "ui.token": settings.ui?.token,
      "ui.showState": settings.ui?.showState?.toString(),
      "spark-submit": settings.cluster && argumentsWithoutSecrets(settings.cluster.submitArguments).join(" "),
    }),
    ...[...streams].map(groupOfStream),
    groupOf("Process", {
      job: process.argv[1],
      arguments: argumentsWithoutSecrets(process.argv.slice(2)).join(" "),
      directory: process.cwd(),
      pid: process.pid,
      node: process.version,
      platform: `${process.platform} ${process.arch}`,
      cores: processResources().cores,
      memory: formatBytes(Math.min(totalmem(), processResources().memoryLimitBytes)),
    }),
    groupOf("Environment", Object.fromEntries(variables.sort())),
  ];
}
