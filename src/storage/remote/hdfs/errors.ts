// Translates the errors of a name node, a data node and HttpFS into RemoteErrors.
import { errorCode, errorMessage } from "../../../support/errors.js";
import { RemoteError, type RemoteErrorKind } from "../store.js";
import type { HttpReply } from "./http.js";

const KINDS: Readonly<Record<string, RemoteErrorKind>> = {
  FileNotFoundException: "absent",
  ParentNotDirectoryException: "absent",
  FileAlreadyExistsException: "exists",
  PathIsNotEmptyDirectoryException: "exists",
};
const RETRIABLE_EXCEPTIONS = new Set(
  [
    ...["Standby", "Retriable", "ObserverRetryOnActive", "SafeMode"],
    ...["RecoveryInProgress", "AlreadyBeingCreated", "NotReplicatedYet", "LeaseExpired"],
    // Data nodes and HttpFS are themselves clients of the cluster, and forward the errors of their own connections.
    ...["Connect", "ConnectTimeout", "NoRouteToHost", "UnknownHost", "Socket", "SocketTimeout", "ClosedChannel", "EOF"],
    ...["BlockMissing", "CannotObtainBlockLength"],
    // A data node reports most errors as IOException, and HttpFS wraps most name node errors in RemoteException.
    ...["IO", "Remote"],
  ].map((name) => `${name}Exception`),
);
/** A read past the end of a file, as worded by a name node, a data node and HttpFS (in an HTML page). */
const PAST_THE_END = /Offset=\d+ out of the range|Cannot seek after EOF|Premature EOF from inputStream after skipping/;

function exceptionIn({ body }: HttpReply): { readonly exception?: string; readonly message?: string | null } {
  try {
    return (JSON.parse(body.toString()) as { RemoteException?: object }).RemoteException ?? {};
  } catch {
    return {};
  }
}

export function errorFromReply(response: HttpReply, url: string, path: string, user: string | undefined): RemoteError {
  const cannot = (kind: RemoteErrorKind, reason: string): RemoteError =>
    new RemoteError(kind, `Cannot use ${path}: ${reason}`);
  if (/negotiate/i.test(response.headers["www-authenticate"] ?? "")) {
    return cannot(
      "refused",
      "the cluster asks for Kerberos, which Millrace does not support. Copy the files out of it.",
    );
  }
  if (PAST_THE_END.test(response.body.toString())) return cannot("changed", "it has changed.");
  const { exception, message } = exceptionIn(response);
  const detail = (message ?? "it failed").split("\n")[0].replace(/\.$/, "");
  if (exception === undefined) {
    const cure =
      response.status === 403
        ? "If it is HttpFS, check that its httpfs.access.mode is read-write."
        : "Is it the web port of a name node, or of HttpFS?";
    const kind = response.status >= 500 ? "unavailable" : "refused";
    return cannot(kind, `${new URL(url).origin} answers with status ${response.status}. ${cure}`);
  }
  if (/[ (]is not a directory/.test(detail)) return cannot("absent", `${detail}.`);
  if (/ is non empty/.test(detail)) return cannot("exists", `${detail}.`);
  if (/not allowed to impersonate|Unauthorized connection for super-user/.test(detail)) {
    return cannot("refused", `${detail}. Let HttpFS act for ${user}, in the name node's hadoop.proxyuser settings.`);
  }
  if (exception === "AccessControlException") {
    return cannot("refused", `${detail}. Grant ${user} that right, or set HADOOP_USER_NAME.`);
  }
  return cannot(
    KINDS[exception] ?? (RETRIABLE_EXCEPTIONS.has(exception) ? "unavailable" : "refused"),
    `${detail} (${exception}).`,
  );
}

/** `server` is a phrase such as "http://host:9870". */
export function networkError(error: unknown, path: string, server: string): RemoteError {
  const detail = `Cannot use ${path}: ${server} does not answer (${errorMessage(error) || errorCode(error)}).`;
  if (/CERT|UNABLE_TO_VERIFY/.test(errorCode(error) ?? "")) {
    return new RemoteError("refused", `${detail} Name the file of its authority in NODE_EXTRA_CA_CERTS.`);
  }
  return new RemoteError("unavailable", `${detail} Check that it runs, and that this is its web address.`);
}
