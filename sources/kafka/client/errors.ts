// Classifies Kafka errors as retriable or fatal, and builds the messages that users see.
import { errorCode, errorMessage, MillraceError } from "../../../src/connectors/index.js";
import { formatBrokerAddress, type ClientConfig } from "./options.js";
import { BrokerError } from "./protocol/errors.js";

/** A retriable condition that Millrace detects itself, such as a partition with no leader. */
export class RetriableError extends Error {}

/** A connection that timed out or was closed. The message includes the likely fix. */
export class NetworkError extends RetriableError {}

type Versions = readonly [oldest: number, newest: number];

const formatVersions = ([oldest, newest]: Versions): string =>
  oldest === newest ? `version ${oldest}` : `versions ${oldest} to ${newest}`;

function cureForVersions(api: string, ours: Versions, theirs: Versions | undefined): string {
  if (theirs && theirs[0] > ours[1]) return "Upgrade Millrace";
  if (!theirs && api === "Metadata") return "That may be a controller's port, so give a broker's";
  return "Use Kafka 2.5 or later, or a broker that has it";
}

/** The broker and Millrace have no version of an API in common. */
export class UnsupportedVersionError extends Error {
  constructor(broker: string, api: string, ours: Versions, theirs: Versions | undefined) {
    const offer = theirs ? `${formatVersions(theirs)} of the ${api} request` : `no ${api} request`;
    const cure = cureForVersions(api, ours, theirs);
    super(`the broker ${broker} has ${offer}, and Millrace needs ${formatVersions(ours)}. ${cure}`);
  }
}

/** A retriable error persisted until the retry deadline. */
export class KafkaUnavailableError extends MillraceError {}

interface NestedError {
  readonly cause?: NestedError;
  readonly errors?: readonly NestedError[];
  readonly syscall?: string;
}

/**
 * The advice for a fenced producer. Brokers return the same errors for a timed-out transaction, so KafkaSink replaces
 * this text when its own clock shows a timeout.
 */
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

/** Returns the protocol name of a broker's error, such as `OFFSET_OUT_OF_RANGE`, or undefined for other errors. */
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

/** `what` completes "Cannot ...". The library's error is not attached as the cause, since it may hold request data. */
export function toUserError(error: unknown, what: string, { brokers }: ClientConfig): MillraceError {
  if (error instanceof MillraceError) return error;
  const reason = errorMessage(rootCauseOf(error)).trim().replace(/\.$/, "");
  const name = error instanceof BrokerError ? ` (${error.id})` : "";
  const message = `Cannot ${what} at ${brokers.map(formatBrokerAddress).join(",")}: ${reason}${name}. ${cureOf(error)}`;
  return new (isRetriable(error) ? KafkaUnavailableError : MillraceError)(message.trimEnd());
}
