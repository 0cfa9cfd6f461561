import type { MessagePort } from "node:worker_threads";
import { errorMessage } from "../../support/errors.js";
import type { RemoteSettings } from "./settings.js";
import type { RemoteErrorKind, RemoteStore } from "./store.js";

export type StoreMethod = keyof RemoteStore;

/** One request, for each of several lists of arguments. The first argument is a path. */
export interface GatewayCall {
  readonly id: number;
  readonly method: StoreMethod;
  readonly argumentLists: readonly (readonly [string, ...unknown[]])[];
  readonly settings: RemoteSettings;
  readonly retryTimeoutMs: number;
  readonly isBlocking: boolean;
}

export type GatewayReply = { readonly id: number } & (
  | { readonly results: readonly unknown[] }
  | { readonly error: { readonly kind: RemoteErrorKind; readonly message: string } }
);

export interface GatewaySetup {
  /** For the replies to blocking calls. */
  readonly port: MessagePort;
  /** One shared integer: ANSWERED when a reply is waiting on `port`, and GONE once the gateway thread has ended. */
  readonly signal: Int32Array;
}

/** The reply to a call that was pending when the gateway thread ended. */
export function goneReply(id: number, cause?: unknown): GatewayReply {
  const reason = cause === undefined ? "." : `: ${errorMessage(cause)}`;
  return { id, error: { kind: "unavailable", message: `The thread that talks to remote storage has ended${reason}` } };
}

export const [WAITING, ANSWERED, GONE] = [0, 1, 2];
