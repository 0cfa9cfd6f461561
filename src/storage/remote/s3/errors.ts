import { errorCode, errorMessage } from "../../../support/errors.js";
import { ARCHIVED, RemoteError, type RemoteErrorKind } from "../store.js";

const CHECK_CREDENTIALS =
  "Check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or the profile or role, and what it may do there.";
const RETRIABLE_NAMES = new Set([
  "TimeoutError",
  "RequestTimeout",
  "SlowDown",
  "ConditionalRequestConflict",
  "OperationAborted",
  "InternalError",
]);
const NETWORK_CODE = /^E(?:CONN|PIPE|TIMEDOUT|HOSTUNREACH|NETUNREACH|NOTFOUND|AI_AGAIN)/;

const REDIRECT_STATUSES = new Set([301, 307, 400]);

interface SdkError extends Error {
  readonly $metadata?: { readonly httpStatusCode?: number; readonly clockSkewCorrected?: boolean };
  readonly $response?: { readonly headers?: Record<string, string | undefined> };
  /** In the body of an `AuthorizationHeaderMalformed`. */
  readonly Region?: string;
}

export const statusOf = (error: unknown): number => (error as SdkError).$metadata?.httpStatusCode ?? 0;

/** Whether the SDK corrected its clock offset from this error, so that a retry is signed with the server's time. */
export const isClockCorrected = (error: unknown): boolean =>
  (error as SdkError).$metadata?.clockSkewCorrected === true && [400, 403].includes(statusOf(error));

export const isExpired = (error: unknown): boolean =>
  /^(?:ExpiredToken|TokenRefreshRequired)/.test((error as SdkError).name);

/** The bucket's region, if the error may mean that the request went to the wrong region. */
export function regionNamedBy(error: unknown): string | undefined {
  const { $response, Region } = error as SdkError;
  const region = $response?.headers?.["x-amz-bucket-region"] || Region || undefined;
  return REDIRECT_STATUSES.has(statusOf(error)) ? region : undefined;
}

export const cannotUse = (kind: RemoteErrorKind, path: string, reason: string): RemoteError =>
  new RemoteError(kind, `Cannot use ${path}: ${reason}`);

/** Only the error's name and message are kept, since the rest of it holds the signed request. */
export function toRemoteError(
  error: unknown,
  path: string,
  { endpoint, hasSucceeded }: { readonly endpoint: string | undefined; readonly hasSucceeded: boolean },
): RemoteError {
  if (error instanceof RemoteError) return error;
  const { name } = error as Error;
  const status = statusOf(error);
  const detail = (errorMessage(error) || errorCode(error) || name).split("\n")[0].replace(/\.$/, "");
  const remoteError = (kind: RemoteErrorKind, reason: string): RemoteError => cannotUse(kind, path, reason);
  if (name === "NoSuchBucket")
    return remoteError("refused", "the bucket does not exist. Check its name, or create it.");
  if (name === "InvalidObjectState") return remoteError("archived", `${ARCHIVED}.`);
  if (status === 404) return remoteError("absent", "it does not exist.");
  if (status === 412 || status === 416) return remoteError("changed", "it has changed.");
  if (status === 301 || status === 307) {
    const region = regionNamedBy(error) ?? "another region";
    return remoteError("refused", `the bucket is in ${region}. Set s3Region, and any s3Endpoint, to match.`);
  }
  // If credentials have worked before, their provider (such as STS) may just be unavailable, so the error is retriable.
  if (name === "CredentialsProviderError") {
    const profile = process.env.AWS_PROFILE
      ? ` for the profile "${process.env.AWS_PROFILE}", which AWS_PROFILE names`
      : "";
    return remoteError(
      hasSucceeded ? "unavailable" : "refused",
      `there are no credentials${profile}. ${CHECK_CREDENTIALS}`,
    );
  }
  if (isExpired(error))
    return remoteError("refused", "the temporary credentials have expired. Renew them, or use a role.");
  if (name === "RequestTimeTooSkewed")
    return remoteError("refused", "this machine's clock is too far from the server's. Set it right.");
  if (status === 401 || status === 403)
    return remoteError(
      "refused",
      `access is denied${/^\d|Unknown/.test(name) ? "" : ` (${name})`}. ${CHECK_CREDENTIALS}`,
    );
  if (
    // An error with status 200 means that the reply was truncated and could not be parsed.
    status === 200 ||
    status === 429 ||
    (status >= 500 && status !== 501) ||
    RETRIABLE_NAMES.has(name) ||
    NETWORK_CODE.test(errorCode(error) ?? "")
  ) {
    return remoteError(
      "unavailable",
      `${endpoint ?? "S3"} does not answer (${detail}). Check the endpoint and the network.`,
    );
  }
  return remoteError("refused", `${detail} (${errorCode(error) ?? name}).`);
}
