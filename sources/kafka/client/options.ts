import {
  checkChoice,
  checkOptions,
  checkText,
  MillraceError,
  parseDuration,
  show,
  type Duration,
} from "../../../src/connectors/index.js";

export interface KafkaTlsOptions {
  /** The CA certificates to trust, as PEM, instead of Node's defaults. */
  readonly ca?: string | Uint8Array | undefined;
  /** The client certificate for mutual TLS, as PEM. It needs `key`. */
  readonly cert?: string | Uint8Array | undefined;
  readonly key?: string | Uint8Array | undefined;
  readonly passphrase?: string | undefined;
}

export interface KafkaSaslOptions {
  readonly mechanism: "PLAIN" | "SCRAM-SHA-256" | "SCRAM-SHA-512";
  readonly username: string;
  readonly password: string;
}

export interface KafkaConnectionOptions {
  /** `host:port` of one or more brokers, as a list or with commas between them. */
  readonly brokers: string | readonly string[];
  readonly tls?: boolean | KafkaTlsOptions | undefined;
  readonly sasl?: KafkaSaslOptions | undefined;
  /** Kafka's `client.id`, which brokers use for logs and quotas: `"millrace"` by default. */
  readonly clientId?: string | undefined;
  /** How long a batch or a job retries while the brokers are unavailable: `"5m"` by default. */
  readonly retryFor?: Duration | undefined;
}

export interface BrokerAddress {
  readonly host: string;
  readonly port: number;
}

/** Plain data, so that it can be sent with a task. It holds secrets, so never log or store it. */
export interface ClientConfig {
  readonly brokers: readonly BrokerAddress[];
  readonly tls: KafkaTlsOptions | undefined;
  readonly sasl: KafkaSaslOptions | undefined;
  readonly clientId: string;
  readonly retryMs: number;
}

export const CONNECTION_OPTIONS = ["brokers", "tls", "sasl", "clientId", "retryFor"] as const;
export const SASL_MECHANISMS = ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] as const;
const DEFAULT_PORT = 9092;

export const formatBrokerAddress = ({ host, port }: BrokerAddress): string =>
  `${host.includes(":") ? `[${host}]` : host}:${port}`;

export function listOf(what: string, given: unknown): string[] {
  const items: unknown[] = typeof given === "string" ? given.split(",") : Array.isArray(given) ? given : [];
  if (items.length === 0) throw new MillraceError(`${what} must be a name or a list of names, but is ${show(given)}.`);
  return [...new Set(items.map((item) => checkText(what, typeof item === "string" ? item.trim() : item)))];
}

export function checkTopic(name: unknown): string {
  if (typeof name === "string" && /^[\w.-]{1,249}$/.test(name)) return name;
  throw new MillraceError(`A topic's name has letters, digits, ".", "_" and "-", but this is ${show(name)}.`);
}

function addressOf(text: string): BrokerAddress {
  const [, bracketed, plain, digits] = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i.exec(text) ?? [];
  const [host, port] = [bracketed ?? plain, Number(digits ?? DEFAULT_PORT)];
  if (host !== undefined && port > 0 && port <= 65535) return { host, port };
  // The message omits the text, since a URL may hold a password.
  throw new MillraceError(`Write each of brokers as host:port, with no scheme or login. Those go in tls and sasl.`);
}

function tlsOf(tls: KafkaConnectionOptions["tls"]): KafkaTlsOptions | undefined {
  if (tls === undefined || typeof tls === "boolean") return tls ? {} : undefined;
  checkOptions("tls", tls, ["ca", "cert", "key", "passphrase"]);
  const pem = (name: "ca" | "cert" | "key"): string | undefined => {
    const text = tls[name] && Buffer.from(tls[name]).toString();
    if (!text || text.includes("-----BEGIN ")) return text;
    throw new MillraceError(`The ${name} of tls must be PEM text. If you have a file, pass readFileSync(path).`);
  };
  return { ca: pem("ca"), cert: pem("cert"), key: pem("key"), passphrase: tls.passphrase };
}

function saslOf(sasl: KafkaSaslOptions): KafkaSaslOptions {
  if (typeof sasl !== "object" || typeof sasl?.password !== "string" || sasl.password === "") {
    throw new MillraceError("sasl needs a mechanism, a username and a password, each as text.");
  }
  checkOptions("sasl", sasl, ["mechanism", "username", "password"]);
  const mechanism = checkChoice("The mechanism of sasl", sasl.mechanism, SASL_MECHANISMS);
  return { mechanism, username: checkText("The username of sasl", sasl.username), password: sasl.password };
}

export function clientConfigOf(options: KafkaConnectionOptions): ClientConfig {
  const { brokers, tls, sasl, clientId = "millrace", retryFor = "5m" } = options;
  return {
    brokers: listOf("brokers", brokers).map(addressOf),
    tls: tlsOf(tls),
    sasl: sasl === undefined ? undefined : saslOf(sasl),
    clientId: checkText("clientId", clientId),
    retryMs: parseDuration("retryFor", retryFor),
  };
}
