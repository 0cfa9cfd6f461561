// Requests in Hadoop's WebHDFS REST API, which name nodes and HttpFS both serve.
import { parseRemote } from "../../paths.js";
import { RemoteError } from "../store.js";
import { blocksIn, type DataNodeInfo } from "./blocks.js";
import { ExcludedDataNodes } from "./excluded-data-nodes.js";
import { errorFromReply, networkError } from "./errors.js";
import { exchange } from "./http.js";

export interface WebHdfsRequest {
  readonly method: "GET" | "PUT" | "DELETE";
  readonly parameters: Readonly<Record<string, string | number | boolean>>;
  /** Sent only to the data node that the name node redirects to. */
  readonly body?: () => AsyncIterable<Uint8Array>;
}

/** How many data nodes one request tries before it fails and backs off. It is the usual number of replicas. */
const MAX_DATA_NODES_TRIED = 3;
const NO_DATA_NODE = /No active (?:and not excluded )?nodes|Failed to find datanode/;
/** Errors of the whole cluster, for which trying another data node would not help. */
const CLUSTER_WIDE = /\((?:Standby|SafeMode|Retriable|BlockMissing)Exception\)/;

/** The `{"boolean": …}` with which MKDIRS, DELETE and a plain RENAME say whether they did anything. */
export const booleanIn = (body: Buffer): boolean | undefined =>
  body.length === 0 ? undefined : (JSON.parse(body.toString()) as { boolean?: boolean }).boolean;

export class WebHdfsClient {
  private readonly exclusions = new ExcludedDataNodes();

  /** `nameNodes` is reordered as requests succeed, so that the last known active name node is tried first. */
  constructor(
    private nameNodes: readonly string[],
    private readonly user: string | undefined,
  ) {}

  /** Returns the body of the reply from the first name node that is active. */
  async send(path: string, request: WebHdfsRequest): Promise<Buffer> {
    let reported: unknown;
    for (const nameNode of this.nameNodes) {
      try {
        const reply = await this.sendTo(nameNode, path, request);
        // A standby also redirects uploads to a data node, so a successful upload does not prove that it is active.
        if (!request.body) this.nameNodes = [nameNode, ...this.nameNodes.filter((other) => other !== nameNode)];
        return reply;
      } catch (error) {
        if (!(error instanceof RemoteError) || error.kind !== "unavailable") throw error;
        if (!reported || !error.message.includes("StandbyException")) reported = error;
      }
    }
    throw reported;
  }

  private async sendTo(nameNode: string, path: string, { method, parameters, body }: WebHdfsRequest): Promise<Buffer> {
    const excluded = body || parameters.op === "OPEN" ? this.exclusions.current() : [];
    const errors = new Map<string, RemoteError>();
    for (;;) {
      const excludedatanodes = [...new Set(excluded.flatMap(({ names }) => names))].join();
      const url = this.urlOf(nameNode, path, { ...parameters, ...(excludedatanodes && { excludedatanodes }) });
      const first = await exchange(url, method).catch((error: unknown) => {
        throw networkError(error, path, new URL(url).origin);
      });
      // If every data node is excluded, readmit the one that failed longest ago: it is the likeliest to be back.
      if (first.status >= 400 && NO_DATA_NODE.test(first.body.toString()) && excluded.shift()) continue;
      if (first.status !== 307) {
        if (first.status >= 300) throw errorFromReply(first, url, path, this.user);
        if (!body) return first.body;
        throw new RemoteError(
          "refused",
          `Cannot write ${path}: ${nameNode} did not ask for the bytes. Have any proxy pass redirects on to Millrace.`,
        );
      }

      // The body goes only to the data node, so the redirect is followed here. HttpFS redirects to itself.
      const location = new URL(first.headers.location!, url);
      const { origin } = location;
      if (errors.has(origin)) throw errors.get(origin)!;
      const isDataNode = origin !== new URL(url).origin;
      const outcome = await exchange(location.href, method, body?.()).then(
        (reply) => (reply.status < 300 ? reply.body : errorFromReply(reply, location.href, path, this.user)),
        (error: unknown) => networkError(error, path, isDataNode ? `the data node ${origin}` : origin),
      );
      if (!(outcome instanceof RemoteError)) {
        this.exclusions.forget(origin);
        return outcome;
      }
      if (!isDataNode || outcome.kind !== "unavailable" || CLUSTER_WIDE.test(outcome.message)) throw outcome;
      const replicas = body ? [] : await this.replicasAt(nameNode, path, parameters.offset);
      excluded.push(await this.exclusions.add(location, replicas, first.ownAddress));
      if (errors.set(origin, outcome).size === MAX_DATA_NODES_TRIED) throw outcome;
    }
  }

  /**
   * The data nodes that hold the block at `offset`. Returns none on an error, which the next request will hit and
   * report.
   */
  private replicasAt(
    nameNode: string,
    path: string,
    offset: WebHdfsRequest["parameters"][string] = 0,
  ): Promise<DataNodeInfo[]> {
    return this.sendTo(nameNode, path, { method: "GET", parameters: { op: "GET_BLOCK_LOCATIONS", offset, length: 1 } })
      .then((reply) => blocksIn(reply).locatedBlocks.flatMap(({ locations }) => locations))
      .catch(() => []);
  }

  private urlOf(nameNode: string, path: string, parameters: WebHdfsRequest["parameters"]): string {
    const query = Object.entries({ ...parameters, ...(this.user && { "user.name": this.user }) })
      .map(([name, value]) => `${name}=${encodeURIComponent(value)}`)
      .join("&");
    return `${nameNode}/webhdfs/v1/${parseRemote(path).key.split("/").map(encodeURIComponent).join("/")}?${query}`;
  }
}
