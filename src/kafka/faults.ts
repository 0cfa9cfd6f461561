// Tells faults that pass from those that do not, and puts both into words.
import { errorCode, errorMessage, MillraceError } from "../support/errors.js";
import { textOfAddress, type Access } from "./options.js";

/** Something that another try may mend, which the client has no error for. */
export class PassingFault extends Error {}

/** The brokers did not come right in time. */
export class KafkaUnavailable extends MillraceError {}

interface Fault {
  readonly cause?: Fault;
  readonly errors?: readonly Fault[];
  readonly apiId?: string;
  readonly canRetry?: boolean;
  readonly serverErrorMessage?: string | null;
  readonly syscall?: string;
}

const CURES = new Map([
  ["SASL_AUTHENTICATION_FAILED", "Check the username, the password and the mechanism in sasl."],
  ["UNSUPPORTED_SASL_MECHANISM", "Give sasl a mechanism that the brokers offer."],
  ["ILLEGAL_SASL_STATE", "That port takes no login, so leave out sasl."],
  ["UNKNOWN_TOPIC_OR_PARTITION", "Check the topic's name, or create it."],
  ["MESSAGE_TOO_LARGE", "Write smaller records, or raise the topic's max.message.bytes."],
  ["PRODUCER_FENCED", "Another stream has the same transactionalId, or the batch outlasted its transaction."],
  ["UNKNOWN_MEMBER_ID", "Other consumers are in that group. Give this stream a groupId of its own."],
  ["UNSUPPORTED_VERSION", "Millrace needs Kafka 3.1 or later."],
]);

function rootOf(error: unknown): Fault {
  const fault = Object(error) as Fault;
  const inner = fault.errors?.[0] ?? fault.cause;
  return inner ? rootOf(inner) : fault;
}

/** Kafka's own name for the error that a broker answered with. */
export const faultName = (error: unknown): string | undefined => rootOf(error).apiId;

export function isOfNetwork(error: unknown): boolean {
  const root = rootOf(error);
  return root.syscall !== undefined || ["PLT_KFK_NETWORK", "ECONNRESET"].includes(errorCode(root) ?? "");
}

export function isPassing(error: unknown): boolean {
  return error instanceof PassingFault || isOfNetwork(error) || rootOf(error).canRetry === true;
}

function cureOf(error: unknown): string {
  const name = faultName(error);
  if (name) return CURES.get(name) ?? (name.endsWith("AUTHORIZATION_FAILED") ? "Grant this user that right." : "");
  if (/CERT|UNABLE_TO_VERIFY/.test(errorCode(rootOf(error)) ?? "")) return "Give tls the ca that signed the brokers'.";
  if (error instanceof PassingFault) return "";
  return "Check that the brokers run, that their advertised addresses can be reached, and that tls and sasl suit the port.";
}

/** `what` follows "Cannot". The client's error is not kept as the cause, since it may hold what was sent. */
export function explained(error: unknown, what: string, { brokers }: Access): MillraceError {
  if (error instanceof MillraceError) return error;
  const root = rootOf(error);
  const reason = (root.serverErrorMessage || errorMessage(root)).trim().replace(/\.$/, "");
  const name = root.apiId ? ` (${root.apiId})` : "";
  const message = `Cannot ${what} at ${brokers.map(textOfAddress).join(",")}: ${reason}${name}. ${cureOf(error)}`;
  return new (isPassing(error) ? KafkaUnavailable : MillraceError)(message.trimEnd());
}
