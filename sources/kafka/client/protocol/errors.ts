import { library } from "../library.js";

/** An error code in a response. */
export class BrokerError extends Error {
  /** The error's name in the protocol, such as `NOT_LEADER_OR_FOLLOWER`. */
  readonly id: string;
  readonly canRetry: boolean;

  constructor(code: number, brokerMessage: string | null | undefined) {
    const { protocolErrors, protocolErrorsCodesById } = library();
    const known = protocolErrors[protocolErrorsCodesById[code]] as (typeof protocolErrors)[string] | undefined;
    super(brokerMessage || known?.message || "the broker gave an error that is newer than this Millrace");
    this.id = known?.id ?? `error ${code}`;
    this.canRetry = known?.canRetry ?? false;
  }
}

function errorsIn(part: object): BrokerError[] {
  const { errorCode = 0, errorMessage } = part as { errorCode?: number; errorMessage?: string | null };
  if (errorCode !== 0) return [new BrokerError(errorCode, errorMessage)];
  return Object.values(part).flatMap((field) => (Array.isArray(field) ? field.flatMap(errorsIn) : []));
}

/**
 * Throws for a nonzero `errorCode` at any depth. It prefers the real cause to OPERATION_NOT_ATTEMPTED, which other
 * partitions report when one fails.
 */
export function checkResponse(response: object): void {
  const errors = errorsIn(response);
  if (errors.length > 0) throw errors.find(({ id }) => id !== "OPERATION_NOT_ATTEMPTED") ?? errors[0];
}
