import { library } from "../library.js";

/** An error code in a response. */
export class BrokerError extends Error {
  /** Kafka's own name for it. */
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

/** Throws for an `errorCode` at any depth. When one partition fails, the others may say only that they were not tried. */
export function checkResponse(response: object): void {
  const errors = errorsIn(response);
  if (errors.length > 0) throw errors.find(({ id }) => id !== "OPERATION_NOT_ATTEMPTED") ?? errors[0];
}
