import { setTimeout as sleep } from "node:timers/promises";
import { parentPort, workerData } from "node:worker_threads";
import { errorMessage } from "../../support/errors.js";
import { parseRemote } from "../paths.js";
import { ANSWERED, GONE, goneReply, type GatewayCall, type GatewaySetup, type GatewayReply } from "./protocol.js";
import type { RemoteSettings } from "./settings.js";
import { isRemoteError, mapConcurrently, RemoteError, type RemoteStore } from "./store.js";

const MIN_BACKOFF_MS = 50;
const MAX_BACKOFF_MS = 3000;

const { port, signal } = workerData as GatewaySetup;
const stores = new Map<string, Promise<RemoteStore>>();

async function openStore(scheme: string, authority: string, settings: RemoteSettings): Promise<RemoteStore> {
  if (scheme.startsWith("s3")) return (await import("./s3/store.js")).S3Store.open(settings);
  return new (await import("./hdfs/store.js")).HdfsStore(scheme, authority, settings);
}

function storeFor(path: string, settings: RemoteSettings): Promise<RemoteStore> {
  const { scheme, authority } = parseRemote(path);
  const key = JSON.stringify([scheme, authority, settings]);
  if (!stores.has(key)) stores.set(key, openStore(scheme, authority, settings));
  return stores.get(key)!;
}

async function resultsOf({ method, argumentLists, settings, retryTimeoutMs }: GatewayCall): Promise<unknown[]> {
  let deadline: number | undefined;
  return mapConcurrently(argumentLists, async (args) => {
    const store = await storeFor(args[0], settings);
    for (let backoffMs = MIN_BACKOFF_MS; ; backoffMs = Math.min(2 * backoffMs, MAX_BACKOFF_MS)) {
      try {
        const result: unknown = await Reflect.apply(store[method]!, store, args);
        deadline = undefined;
        return result;
      } catch (error) {
        deadline ??= performance.now() + retryTimeoutMs;
        if (!isRemoteError(error, "unavailable") || performance.now() + backoffMs > deadline) throw error;
      }
      // Jitter, so that workers that failed together do not all retry together.
      await sleep(backoffMs * (0.5 + Math.random() / 2));
    }
  });
}

function wake(state: number): void {
  Atomics.store(signal, 0, state);
  Atomics.notify(signal, 0);
}

async function answer(call: GatewayCall): Promise<void> {
  const { id } = call;
  const reply = await resultsOf(call).then(
    (results): GatewayReply => ({ id, results }),
    (error: unknown): GatewayReply => ({
      id,
      error: { kind: error instanceof RemoteError ? error.kind : "refused", message: errorMessage(error) },
    }),
  );
  if (!call.isBlocking) return parentPort!.postMessage(reply);
  port.postMessage(reply);
  wake(ANSWERED);
}

// A blocked caller cannot receive this thread's "error" event, so the cause is posted to its reply port.
process.on("uncaughtExceptionMonitor", (error) => port.postMessage(goneReply(-1, error)));
process.on("exit", () => wake(GONE));
parentPort!.on("message", (call: GatewayCall) => void answer(call));
