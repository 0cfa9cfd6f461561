// How a command reaches a stream's brokers without its job. The checkpoint has the addresses, and the environment has
// the secrets.
import { readFileSync } from "node:fs";
import { checkChoice, errorMessage, MillraceError } from "../../src/connectors/index.js";
import { clientConfigOf, formatBrokerAddress, SASL_MECHANISMS } from "./client/options.js";
import type { ClientConfig, KafkaSaslOptions, KafkaTlsOptions } from "./client/options.js";

type Mechanism = KafkaSaslOptions["mechanism"];

export type KafkaLocation = {
  readonly kind: "kafka";
  readonly brokers: readonly string[];
  readonly clientId: string;
  readonly tls: { readonly ca: string | null; readonly isMutual: boolean } | null;
  readonly mechanism: Mechanism | null;
};

/** A PEM file of authorities may hold a private key too, which must not be stored. */
const certificatesIn = (pem: KafkaTlsOptions["ca"]): string | null =>
  pem
    ?.toString()
    .match(/-----BEGIN (?:TRUSTED |X509 )?CERTIFICATE-----[^-]+-----END [A-Z\d ]+-----/g)
    ?.join("\n") ?? null;

export function locationOf({ brokers, clientId, tls, sasl }: ClientConfig): KafkaLocation {
  return {
    kind: "kafka",
    brokers: brokers.map(formatBrokerAddress),
    clientId,
    tls: tls ? { ca: certificatesIn(tls.ca), isMutual: Boolean(tls.cert) } : null,
    mechanism: sasl?.mechanism ?? null,
  };
}

/** Credentials have no flags, since any user of a machine can read a command line. */
export function loginFrom(env: NodeJS.ProcessEnv, usual: Mechanism = "PLAIN"): KafkaSaslOptions | undefined {
  const { MILLRACE_KAFKA_USERNAME: username, MILLRACE_KAFKA_PASSWORD: password } = env;
  if (!username && !password) return undefined;
  if (!username || !password) throw new MillraceError("Set both MILLRACE_KAFKA_USERNAME and MILLRACE_KAFKA_PASSWORD.");
  const mechanism = checkChoice("MILLRACE_KAFKA_MECHANISM", env.MILLRACE_KAFKA_MECHANISM || usual, SASL_MECHANISMS);
  return { mechanism, username, password };
}

function identityFrom({ MILLRACE_KAFKA_CLIENT_PEM: path }: NodeJS.ProcessEnv): KafkaTlsOptions {
  if (!path) return {};
  try {
    const pem = readFileSync(path);
    return { cert: pem, key: pem };
  } catch (error) {
    throw new MillraceError(`Cannot read the file that MILLRACE_KAFKA_CLIENT_PEM names: ${errorMessage(error)}.`);
  }
}

export function clientConfigAt(location: KafkaLocation, env: NodeJS.ProcessEnv): ClientConfig {
  const { brokers, clientId, tls, mechanism } = location;
  const lacking = (what: string, cure: string): MillraceError =>
    new MillraceError(`The brokers ${brokers.join(",")} need ${what}, which a checkpoint does not keep. Set ${cure}.`);
  const sasl = mechanism ? loginFrom(env, mechanism) : undefined;
  if (mechanism && !sasl) throw lacking("a login", "MILLRACE_KAFKA_USERNAME and MILLRACE_KAFKA_PASSWORD");
  const identity = tls?.isMutual ? identityFrom(env) : {};
  if (tls?.isMutual && !identity.cert) {
    throw lacking("a client certificate", "MILLRACE_KAFKA_CLIENT_PEM to a file that holds it and its unencrypted key");
  }
  return clientConfigOf({ brokers, clientId, sasl, tls: tls ? { ca: tls.ca ?? undefined, ...identity } : false });
}
