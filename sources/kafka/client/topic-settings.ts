import type { Cluster } from "./cluster.js";
import { brokerErrorName, UnsupportedVersionError } from "./errors.js";
import { DESCRIBE_CONFIGS } from "./protocol/cluster-apis.js";

/** Returns undefined if the user is not authorized for DescribeConfigs, or the brokers do not support it. */
export async function settingsOf(
  cluster: Cluster,
  topic: string,
  keys: readonly string[],
): Promise<ReadonlyMap<string, string | null | undefined> | undefined> {
  try {
    const { results } = await cluster.sendToAnyBroker(DESCRIBE_CONFIGS, { resources: [{ topic, keys }] });
    return new Map(results[0].configs.map(({ name, value }) => [name, value]));
  } catch (error) {
    if (error instanceof UnsupportedVersionError || brokerErrorName(error)?.endsWith("AUTHORIZATION_FAILED"))
      return undefined;
    throw error;
  }
}
