// File readers and writers are synchronous, but the S3 and HDFS clients are not. So the clients run on a gateway
// thread, which starts when the first remote path is used. A caller can either await a request or block on it.
import { isMainThread, MessageChannel, receiveMessageOnPort, SHARE_ENV, Worker } from "node:worker_threads";
import { parseRemote } from "../paths.js";
import { ANSWERED, goneReply, WAITING, type Call, type GatewaySetup, type Method, type Reply } from "./protocol.js";
import { remoteSettings } from "./settings.js";
import { RemoteError, type RemoteStore } from "./store.js";

type Arguments<Name extends Method> = Parameters<Required<RemoteStore>[Name]>;
type Result<Name extends Method> = Awaited<ReturnType<Required<RemoteStore>[Name]>>;

/** A shorter retry timeout until a store first answers the driver: a wrong address is then likelier than an outage. */
const FIRST_PATIENCE_MS = 10_000;

class Gateway {
  isGone = false;
  private readonly replies = new MessageChannel();
  private readonly signal = new Int32Array(new SharedArrayBuffer(4));
  private readonly awaited = new Map<number, (reply: Reply) => void>();
  private readonly worker = new Worker(new URL("./gateway-main.js", import.meta.url), {
    workerData: { port: this.replies.port2, signal: this.signal } satisfies GatewaySetup,
    transferList: [this.replies.port2],
    env: SHARE_ENV,
    execArgv: ["--no-warnings"],
  });

  constructor() {
    this.worker.on("message", (reply: Reply) => this.awaited.get(reply.id)?.(reply));
    let cause: unknown;
    this.worker.on("error", (error) => (cause = error));
    this.worker.on("exit", () => {
      this.isGone = true;
      for (const [id, settle] of this.awaited) settle(goneReply(id, cause));
    });
    this.worker.unref();
  }

  async ask(call: Call): Promise<Reply> {
    this.worker.ref();
    this.worker.postMessage(call);
    const reply = await new Promise<Reply>((resolve) => this.awaited.set(call.id, resolve));
    this.awaited.delete(call.id);
    if (this.awaited.size === 0) this.worker.unref();
    return reply;
  }

  block(call: Call): Reply {
    this.worker.postMessage(call);
    // Loop, because a late notification for the previous reply can wake this call before its own reply is ready.
    while (Atomics.load(this.signal, 0) === WAITING) Atomics.wait(this.signal, 0, WAITING);
    this.isGone = Atomics.compareExchange(this.signal, 0, ANSWERED, WAITING) !== ANSWERED;
    return (receiveMessageOnPort(this.replies.port1)?.message as Reply | undefined) ?? goneReply(call.id);
  }
}

let gateway: Gateway | undefined;
let callsMade = 0;
const answered = new Set<string>();

const currentGateway = (): Gateway => (gateway?.isGone === false ? gateway : (gateway = new Gateway()));

function storeOf({ argumentLists: [[path]] }: Pick<Call, "argumentLists">): string {
  const { scheme, authority } = parseRemote(path);
  return `${scheme}://${authority}`;
}

function resultsOf(call: Call, reply: Reply): readonly unknown[] {
  if ("fault" in reply) throw new RemoteError(reply.fault.kind, reply.fault.message);
  answered.add(storeOf(call));
  return reply.results;
}

/** Sends requests to the store that each path names, and retries them while the store is unavailable. */
export class Remote {
  constructor(private readonly mostPatienceMs = Infinity) {}

  async ask<Name extends Method>(method: Name, ...args: Arguments<Name>): Promise<Result<Name>> {
    return (await this.askEach(method, [args]))[0];
  }

  block<Name extends Method>(method: Name, ...args: Arguments<Name>): Result<Name> {
    return this.blockEach(method, [args])[0];
  }

  async askEach<Name extends Method>(method: Name, lists: readonly Arguments<Name>[]): Promise<Result<Name>[]> {
    if (lists.length === 0) return [];
    const call = this.callOf(method, lists, false);
    return resultsOf(call, await currentGateway().ask(call)) as Result<Name>[];
  }

  blockEach<Name extends Method>(method: Name, lists: readonly Arguments<Name>[]): Result<Name>[] {
    if (lists.length === 0) return [];
    const call = this.callOf(method, lists, true);
    return resultsOf(call, currentGateway().block(call)) as Result<Name>[];
  }

  private callOf(method: Method, argumentLists: Call["argumentLists"], isBlocking: boolean): Call {
    const settings = remoteSettings();
    const isFirst = !answered.has(storeOf({ argumentLists })) && isMainThread;
    const patienceMs = Math.min(settings.retryMs, this.mostPatienceMs, isFirst ? FIRST_PATIENCE_MS : Infinity);
    return { id: callsMade++, method, argumentLists, settings, patienceMs, isBlocking };
  }
}

export const remote = new Remote();
/** Retries only briefly. For requests that can be skipped or done later, such as cleanup. */
export const impatientRemote = new Remote(2000);
