// Tells faults that pass from those that do not, and puts both into words.
import { errorCode, errorMessage, MillraceError } from "../../../src/connectors/index.js";
import { textOfAddress, type Access } from "./options.js";
import { BrokerError } from "./protocol/errors.js";

/** Something that another try may mend, which the client has no error for. */
export class PassingFault extends Error {}

/** Its message has the cure, if one is known. */
export class NetworkFault extends PassingFault {}

type Versions = readonly [oldest: number, newest: number];

const textOfVersions = ([oldest, newest]: Versions): string =>
  oldest === newest ? `version ${oldest}` : `versions ${oldest} to ${newest}`;

function cureForVersions(api: string, ours: Versions, theirs: Versions | undefined): string {
  if (theirs && theirs[0] > ours[1]) return "Upgrade Millrace";
  if (!theirs && api === "Metadata") return "That may be a controller's port, so give a broker's";
  return "Use Kafka 2.5 or later, or a broker that has it";
}

/** A broker knows no version of a request that we know. */
export class UnsupportedBroker extends Error {
  constructor(broker: string, api: string, ours: Versions, theirs: Versions | undefined) {
    const offer = theirs ? `${textOfVersions(theirs)} of the ${api} request` : `no ${api} request`;
    const cure = cureForVersions(api, ours, theirs);
    super(`the broker ${broker} has ${offer}, and Millrace needs ${textOfVersions(ours)}. ${cure}`);
  }
}

/** The brokers did not come right in time. */
export class KafkaUnavailable extends MillraceError {}

interface Fault {
  readonly cause?: Fault;
  readonly errors?: readonly Fault[];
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

function rootOf(error: unknown): Fault {
  const fault = Object(error) as Fault;
  const inner = fault.errors?.[0] ?? fault.cause;
  return inner ? rootOf(inner) : fault;
}

/** Kafka's own name for the error that a broker answered with. */
export const faultName = (error: unknown): string | undefined => (error instanceof BrokerError ? error.id : undefined);

export function isOfNetwork(error: unknown): boolean {
  if (error instanceof NetworkFault) return true;
  const root = rootOf(error);
  return root.syscall !== undefined || ["PLT_KFK_NETWORK", "ECONNRESET"].includes(errorCode(root) ?? "");
}

export function isPassing(error: unknown): boolean {
  return error instanceof PassingFault || isOfNetwork(error) || (error instanceof BrokerError && error.canRetry);
}

function cureOf(error: unknown): string {
  const name = faultName(error);
  if (name) return CURES.get(name) ?? (name.endsWith("AUTHORIZATION_FAILED") ? "Grant this user that right." : "");
  if (/CERT|UNABLE_TO_VERIFY/.test(errorCode(rootOf(error)) ?? "")) return "Give tls the ca that signed the brokers'.";
  if (error instanceof UnsupportedBroker || error instanceof PassingFault) return "";
  return "Check that the brokers run, that their advertised addresses can be reached, and that tls and sasl suit the port.";
}

/** `what` follows "Cannot". The client's error is not kept as the cause, since it may hold what was sent. */
export function explained(error: unknown, what: string, { brokers }: Access): MillraceError {
  if (error instanceof MillraceError) return error;
  const reason = errorMessage(rootOf(error)).trim().replace(/\.$/, "");
  const name = error instanceof BrokerError ? ` (${error.id})` : "";
  const message = `Cannot ${what} at ${brokers.map(textOfAddress).join(",")}: ${reason}${name}. ${cureOf(error)}`;
  return new (isPassing(error) ? KafkaUnavailable : MillraceError)(message.trimEnd());
}
