// File readers and writers are synchronous, but the S3 and HDFS clients are not. So the clients run on a gateway
// thread, which starts when the first remote path is used. A caller can either await a request or block on it.
import { isMainThread, MessageChannel, receiveMessageOnPort, SHARE_ENV, Worker } from "node:worker_threads";
import { parseRemote } from "../paths.js";
import {
  ANSWERED,
  goneReply,
  WAITING,
  type GatewayCall,
  type GatewaySetup,
  type StoreMethod,
  type GatewayReply,
} from "./protocol.js";
import { remoteSettings } from "./settings.js";
import { RemoteError, type RemoteStore } from "./store.js";

type Arguments<Name extends StoreMethod> = Parameters<Required<RemoteStore>[Name]>;
type Result<Name extends StoreMethod> = Awaited<ReturnType<Required<RemoteStore>[Name]>>;

/** A shorter retry timeout until a store first answers the driver: a wrong address is then likelier than an outage. */
const FIRST_CONTACT_TIMEOUT_MS = 10_000;

class Gateway {
  isGone = false;
  private readonly replies = new MessageChannel();
  private readonly signal = new Int32Array(new SharedArrayBuffer(4));
  private readonly pending = new Map<number, (reply: GatewayReply) => void>();
  private readonly worker = new Worker(new URL("./gateway-main.js", import.meta.url), {
    workerData: { port: this.replies.port2, signal: this.signal } satisfies GatewaySetup,
    transferList: [this.replies.port2],
    env: SHARE_ENV,
    execArgv: ["--no-warnings"],
  });

  constructor() {
    this.worker.on("message", (reply: GatewayReply) => this.pending.get(reply.id)?.(reply));
    let cause: unknown;
    this.worker.on("error", (error) => (cause = error));
    this.worker.on("exit", () => {
      this.isGone = true;
      for (const [id, settle] of this.pending) settle(goneReply(id, cause));
    });
    this.worker.unref();
  }

  async request(call: GatewayCall): Promise<GatewayReply> {
    this.worker.ref();
    this.worker.postMessage(call);
    const reply = await new Promise<GatewayReply>((resolve) => this.pending.set(call.id, resolve));
    this.pending.delete(call.id);
    if (this.pending.size === 0) this.worker.unref();
    return reply;
  }

  requestSync(call: GatewayCall): GatewayReply {
    this.worker.postMessage(call);
    // Loop, because a late notification for the previous reply can wake this call before its own reply is ready.
    while (Atomics.load(this.signal, 0) === WAITING) Atomics.wait(this.signal, 0, WAITING);
    this.isGone = Atomics.compareExchange(this.signal, 0, ANSWERED, WAITING) !== ANSWERED;
    return (receiveMessageOnPort(this.replies.port1)?.message as GatewayReply | undefined) ?? goneReply(call.id);
  }
}

let gateway: Gateway | undefined;
let callsMade = 0;
const answered = new Set<string>();

const currentGateway = (): Gateway => (gateway?.isGone === false ? gateway : (gateway = new Gateway()));

function storeOf({ argumentLists: [[path]] }: Pick<GatewayCall, "argumentLists">): string {
  const { scheme, authority } = parseRemote(path);
  return `${scheme}://${authority}`;
}

function resultsOf(call: GatewayCall, reply: GatewayReply): readonly unknown[] {
  if ("error" in reply) throw new RemoteError(reply.error.kind, reply.error.message);
  answered.add(storeOf(call));
  return reply.results;
}

/** Sends requests to the store that each path names, and retries them while the store is unavailable. */
export class RemoteClient {
  constructor(private readonly maxRetryTimeoutMs = Infinity) {}

  async request<Name extends StoreMethod>(method: Name, ...args: Arguments<Name>): Promise<Result<Name>> {
    return (await this.requestEach(method, [args]))[0];
  }

  requestSync<Name extends StoreMethod>(method: Name, ...args: Arguments<Name>): Result<Name> {
    return this.requestEachSync(method, [args])[0];
  }

  async requestEach<Name extends StoreMethod>(
    method: Name,
    lists: readonly Arguments<Name>[],
  ): Promise<Result<Name>[]> {
    if (lists.length === 0) return [];
    const call = this.callOf(method, lists, false);
    return resultsOf(call, await currentGateway().request(call)) as Result<Name>[];
  }

  requestEachSync<Name extends StoreMethod>(method: Name, lists: readonly Arguments<Name>[]): Result<Name>[] {
    if (lists.length === 0) return [];
    const call = this.callOf(method, lists, true);
    return resultsOf(call, currentGateway().requestSync(call)) as Result<Name>[];
  }

  private callOf(method: StoreMethod, argumentLists: GatewayCall["argumentLists"], isBlocking: boolean): GatewayCall {
    const settings = remoteSettings();
    const isFirst = !answered.has(storeOf({ argumentLists })) && isMainThread;
    const retryTimeoutMs = Math.min(
      settings.retryMs,
      this.maxRetryTimeoutMs,
      isFirst ? FIRST_CONTACT_TIMEOUT_MS : Infinity,
    );
    return { id: callsMade++, method, argumentLists, settings, retryTimeoutMs, isBlocking };
  }
}

export const remote = new RemoteClient();
/** Retries only briefly. For requests that can be skipped or done later, such as cleanup. */
export const bestEffortRemote = new RemoteClient(2000);
