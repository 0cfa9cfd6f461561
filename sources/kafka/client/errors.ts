// Tells faults that pass from those that do not, and puts both into words.
import { errorCode, errorMessage, MillraceError } from "../../../src/connectors/index.js";
import { formatBrokerAddress, type ClientConfig } from "./options.js";
import { BrokerError } from "./protocol/errors.js";

/** Something that another try may mend, which the client has no error for. */
export class RetriableError extends Error {}

/** Its message has the cure, if one is known. */
export class NetworkError extends RetriableError {}

type Versions = readonly [oldest: number, newest: number];

const formatVersions = ([oldest, newest]: Versions): string =>
  oldest === newest ? `version ${oldest}` : `versions ${oldest} to ${newest}`;

function cureForVersions(api: string, ours: Versions, theirs: Versions | undefined): string {
  if (theirs && theirs[0] > ours[1]) return "Upgrade Millrace";
  if (!theirs && api === "Metadata") return "That may be a controller's port, so give a broker's";
  return "Use Kafka 2.5 or later, or a broker that has it";
}

/** A broker knows no version of a request that we know. */
export class UnsupportedVersionError extends Error {
  constructor(broker: string, api: string, ours: Versions, theirs: Versions | undefined) {
    const offer = theirs ? `${formatVersions(theirs)} of the ${api} request` : `no ${api} request`;
    const cure = cureForVersions(api, ours, theirs);
    super(`the broker ${broker} has ${offer}, and Millrace needs ${formatVersions(ours)}. ${cure}`);
  }
}

/** The brokers did not come right in time. */
export class KafkaUnavailableError extends MillraceError {}

interface NestedError {
  readonly cause?: NestedError;
  readonly errors?: readonly NestedError[];
  readonly syscall?: string;
}

/** Brokers answer in the same way for a transaction that has timed out, which only its owner's clock can tell apart. */
export const FENCED = "Another stream may have the same transactionalId. Give each its own.";
const CURES = new Map([
  ["SASL_AUTHENTICATION_FAILED", "Check the username, the password and the mechanism in sasl."],
  ["UNSUPPORTED_SASL_MECHANISM", "Give sasl a mechanism that the brokers offer."],
  ["ILLEGAL_SASL_STATE", "That port takes no login, so leave out sasl."],
  ["UNKNOWN_TOPIC_OR_PARTITION", "Check the topic's name, or create it."],
  ["MESSAGE_TOO_LARGE", "Write smaller records, or raise the topic's max.message.bytes."],
  ["RECORD_LIST_TOO_LARGE", "Write smaller records, or raise the topic's segment.bytes."],
  ["PRODUCER_FENCED", FENCED],
  ["INVALID_PRODUCER_EPOCH", FENCED],
  ["INVALID_TXN_STATE", FENCED],
  [
    "COORDINATOR_NOT_AVAILABLE",
    "If there are fewer than 3 brokers, lower their offsets.topic.replication.factor, " +
      "transaction.state.log.replication.factor and transaction.state.log.min.isr.",
  ],
  ["UNKNOWN_MEMBER_ID", "Other consumers are in that group. Give this stream a groupId of its own."],
  ["UNSUPPORTED_VERSION", "Use Kafka 2.5 or later, with an inter.broker.protocol.version to match."],
]);

function rootCauseOf(error: unknown): NestedError {
  const nested = Object(error) as NestedError;
  const inner = nested.errors?.[0] ?? nested.cause;
  return inner ? rootCauseOf(inner) : nested;
}

/** Kafka's own name for the error that a broker answered with. */
export const brokerErrorName = (error: unknown): string | undefined =>
  error instanceof BrokerError ? error.id : undefined;

export function isNetworkError(error: unknown): boolean {
  if (error instanceof NetworkError) return true;
  const root = rootCauseOf(error);
  return root.syscall !== undefined || ["PLT_KFK_NETWORK", "ECONNRESET"].includes(errorCode(root) ?? "");
}

export function isRetriable(error: unknown): boolean {
  return error instanceof RetriableError || isNetworkError(error) || (error instanceof BrokerError && error.canRetry);
}

function cureOf(error: unknown): string {
  const name = brokerErrorName(error);
  if (name) return CURES.get(name) ?? (name.endsWith("AUTHORIZATION_FAILED") ? "Grant this user that right." : "");
  if (/CERT|UNABLE_TO_VERIFY/.test(errorCode(rootCauseOf(error)) ?? ""))
    return "Give tls the ca that signed the brokers'.";
  if (error instanceof UnsupportedVersionError || error instanceof RetriableError) return "";
  return "Check that the brokers run, that their advertised addresses can be reached, and that tls and sasl suit the port.";
}

/** `what` follows "Cannot". The client's error is not kept as the cause, since it may hold what was sent. */
export function toUserError(error: unknown, what: string, { brokers }: ClientConfig): MillraceError {
  if (error instanceof MillraceError) return error;
  const reason = errorMessage(rootCauseOf(error)).trim().replace(/\.$/, "");
  const name = error instanceof BrokerError ? ` (${error.id})` : "";
  const message = `Cannot ${what} at ${brokers.map(formatBrokerAddress).join(",")}: ${reason}${name}. ${cureOf(error)}`;
  return new (isRetriable(error) ? KafkaUnavailableError : MillraceError)(message.trimEnd());
}
