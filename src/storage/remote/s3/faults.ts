import { errorCode, errorMessage } from "../../../support/errors.js";
import { RemoteError } from "../store.js";

const LOGIN = "Check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or the profile or role, and what it may do there.";
const PASSING_NAMES = new Set([
  "TimeoutError",
  "RequestTimeout",
  "SlowDown",
  "ConditionalRequestConflict",
  "InternalError",
]);
const NETWORK_CODE = /^E(?:CONN|PIPE|TIMEDOUT|HOSTUNREACH|NETUNREACH|NOTFOUND|AI_AGAIN)/;

export const statusOf = (error: unknown): number | undefined =>
  (error as { $metadata?: { httpStatusCode?: number } }).$metadata?.httpStatusCode;

/** Only the error's name and message are kept, since the rest of it holds the signed request. */
export function faultOf(error: unknown, path: string, endpoint: string | undefined): RemoteError {
  if (error instanceof RemoteError) return error;
  const { name } = error as Error;
  const status = statusOf(error) ?? 0;
  const said = (errorMessage(error) || errorCode(error) || name).replace(/\.$/, "");
  const cannot = (reason: string): string => `Cannot use ${path}: ${reason}`;
  if (name === "NoSuchBucket")
    return new RemoteError("refused", cannot("the bucket does not exist. Check its name, or create it."));
  if (status === 404) return new RemoteError("absent", cannot("it does not exist."));
  if (status === 412 || status === 416) return new RemoteError("changed", cannot("it has changed."));
  if (name === "CredentialsProviderError")
    return new RemoteError("refused", cannot(`there are no credentials. ${LOGIN}`));
  if (status === 401 || status === 403) {
    return new RemoteError(
      "refused",
      cannot(`access is denied${/^\d|Unknown/.test(name) ? "" : ` (${name})`}. ${LOGIN}`),
    );
  }
  if (
    status === 429 ||
    (status >= 500 && status !== 501) ||
    PASSING_NAMES.has(name) ||
    NETWORK_CODE.test(errorCode(error) ?? "")
  ) {
    const server = endpoint ?? "S3";
    return new RemoteError(
      "unavailable",
      cannot(`${server} does not answer (${said}). Check the endpoint and the network.`),
    );
  }
  return new RemoteError("refused", cannot(`${said} (${errorCode(error) ?? name}).`));
}
