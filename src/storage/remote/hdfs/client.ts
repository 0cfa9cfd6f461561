// Requests in Hadoop's WebHDFS REST API.
import { errorCode, errorMessage } from "../../../support/errors.js";
import { parseRemote } from "../../paths.js";
import { RemoteError, type FaultKind } from "../store.js";
import { exchange, type Reply } from "./http.js";

export interface Request {
  readonly method: "GET" | "PUT" | "DELETE";
  readonly parameters: Readonly<Record<string, string | number | boolean>>;
  /** For the data node that the name node sends us on to. */
  readonly body?: () => AsyncIterable<Uint8Array>;
}

const KINDS: Readonly<Record<string, FaultKind>> = {
  FileNotFoundException: "absent",
  ParentNotDirectoryException: "absent",
  FileAlreadyExistsException: "exists",
  PathIsNotEmptyDirectoryException: "exists",
};
/** A data node reports most of its troubles as a plain IOException. */
const PASSING =
  /^(?:Standby|Retriable|ObserverRetryOnActive|SafeMode|IO|Connect|EOF|BlockMissing|SocketTimeout|RecoveryInProgress|AlreadyBeingCreated)Exception$/;

function exceptionIn({ body }: Reply): { readonly exception?: string; readonly message?: string } {
  try {
    return (JSON.parse(body.toString()) as { RemoteException?: object }).RemoteException ?? {};
  } catch {
    return {};
  }
}

function faultIn(response: Reply, url: string, path: string, user: string | undefined): RemoteError {
  const cannot = (kind: FaultKind, reason: string): RemoteError =>
    new RemoteError(kind, `Cannot use ${path}: ${reason}`);
  if (/negotiate/i.test(response.headers["www-authenticate"] ?? "")) {
    return cannot(
      "refused",
      "the cluster asks for Kerberos, which Millrace does not support. Copy the files out of it.",
    );
  }
  const { exception, message = "" } = exceptionIn(response);
  const said = message.split("\n")[0].replace(/\.$/, "");
  if (exception === undefined) {
    const kind = response.status >= 500 ? "unavailable" : "refused";
    return cannot(kind, `${new URL(url).origin} answers with status ${response.status}. Is it a name node's web port?`);
  }
  if (/ is not a directory/.test(said)) return cannot("absent", `${said}.`);
  if (/Offset=\d+ out of the range|Cannot seek after EOF/.test(said)) return cannot("changed", "it has changed.");
  if (exception === "AccessControlException") {
    return cannot("refused", `${said}. Grant ${user} that right, or set HADOOP_USER_NAME.`);
  }
  return cannot(KINDS[exception] ?? (PASSING.test(exception) ? "unavailable" : "refused"), `${said} (${exception}).`);
}

function networkFault(error: unknown, path: string, url: string): RemoteError {
  const said = `Cannot use ${path}: ${new URL(url).origin} does not answer (${errorMessage(error) || errorCode(error)}).`;
  if (/CERT|UNABLE_TO_VERIFY/.test(errorCode(error) ?? "")) {
    return new RemoteError("refused", `${said} Name the file of its authority in NODE_EXTRA_CA_CERTS.`);
  }
  return new RemoteError("unavailable", `${said} Check that it runs, and that this is its web address.`);
}

export class WebHdfsClient {
  /** The one that answered last is first. */
  constructor(
    private nameNodes: readonly string[],
    private readonly user: string | undefined,
  ) {}

  /** Gives the body of the reply, from the first name node that is active. */
  async send(path: string, request: Request): Promise<Buffer> {
    let fault: unknown;
    for (const nameNode of this.nameNodes) {
      try {
        const reply = await this.sendTo(nameNode, path, request);
        // A standby may send a request on to a data node, so only its own answers show that it is active.
        if (!request.body) this.nameNodes = [nameNode, ...this.nameNodes.filter((other) => other !== nameNode)];
        return reply;
      } catch (error) {
        if (!(error instanceof RemoteError) || error.kind !== "unavailable") throw error;
        if (!fault || !error.message.includes("StandbyException")) fault = error;
      }
    }
    throw fault;
  }

  private async sendTo(nameNode: string, path: string, { method, parameters, body }: Request): Promise<Buffer> {
    const query = Object.entries({ ...parameters, ...(this.user && { "user.name": this.user }) })
      .map(([name, value]) => `${name}=${encodeURIComponent(value)}`)
      .join("&");
    let url = `${nameNode}/webhdfs/v1/${parseRemote(path).key.split("/").map(encodeURIComponent).join("/")}?${query}`;
    try {
      // The body goes only to the data node, so the redirect is followed here.
      let response = await exchange(url, method);
      if (response.status === 307) {
        url = new URL(response.headers.location!, url).href;
        response = await exchange(url, method, body?.());
      }
      if (response.status < 300) return response.body;
      throw faultIn(response, url, path, this.user);
    } catch (error) {
      throw error instanceof RemoteError ? error : networkFault(error, path, url);
    }
  }
}
