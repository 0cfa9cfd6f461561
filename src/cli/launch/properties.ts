import { distance } from "fastest-levenshtein";
import { MillraceError } from "../../support/errors.js";
import type { Property } from "../../support/properties.js";
import { show } from "../../support/show.js";

export interface LaunchSettings {
  master?: string;
  name?: string;
  executorMemory?: string;
  driverMemory?: string;
  uiEnabled?: string;
  uiPort?: string;
  warehouse?: string;
  optimizeEnabled?: string;
}

const SETTING_BY_KEY = new Map<string, keyof LaunchSettings>([
  ["spark.master", "master"],
  ["spark.app.name", "name"],
  ["spark.executor.memory", "executorMemory"],
  ["spark.driver.memory", "driverMemory"],
  ["spark.ui.enabled", "uiEnabled"],
  ["spark.ui.port", "uiPort"],
  ["spark.sql.warehouse.dir", "warehouse"],
  ["spark.millrace.optimize", "optimizeEnabled"],
]);
const KEYS = [...SETTING_BY_KEY.keys()];
const MAX_TYPO_DISTANCE = 2;

/**
 * Takes the last value of each key. A mistyped key is an error, but one of Spark's many other keys is only a warning,
 * so that a file written for Spark still works. A cluster receives all keys, so the caller drops the warnings there.
 */
export function settingsFrom(properties: readonly Property[]): { settings: LaunchSettings; warnings: string[] } {
  const settings: LaunchSettings = {};
  const warnings: string[] = [];
  for (const { key, value, origin } of properties) {
    const setting = SETTING_BY_KEY.get(key);
    if (setting) {
      settings[setting] = value;
      continue;
    }
    const near = KEYS.find((known) => known === `spark.${key}` || distance(known, key) <= MAX_TYPO_DISTANCE);
    if (near) throw new MillraceError(`There is no setting ${show(key)} (${origin}). Did you mean "${near}"?`);
    warnings.push(`The setting ${show(key)} (${origin}) is ignored. Millrace knows ${KEYS.join(", ")}.`);
  }
  return { settings, warnings };
}
