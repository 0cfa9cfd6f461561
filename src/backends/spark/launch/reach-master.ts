import { once } from "node:events";
import { connect } from "node:net";
import { errorCode, errorMessage, MillraceError } from "../../../support/errors.js";

const CONNECT_TIMEOUT_MS = 10_000;

async function reach(address: string): Promise<void> {
  const [, host, port] = /^\[?(.+?)\]?:(\d+)\/?$/.exec(address) ?? [];
  if (!port) throw new Error("it has no port");
  const socket = connect(Number(port), host);
  await once(socket, "connect", { signal: AbortSignal.timeout(CONNECT_TIMEOUT_MS) }).finally(() => socket.destroy());
}

/** Fails fast if a standalone master is unreachable. Spark takes a minute to give up, and does not say why. */
export async function checkMasterReachable(master: string): Promise<void> {
  if (!master.startsWith("spark://")) return;
  try {
    await Promise.any(master.slice("spark://".length).split(",").map(reach));
  } catch (error) {
    const [cause] = (error as AggregateError).errors as unknown[];
    const reason = errorCode(cause) === "ABORT_ERR" ? "it does not answer" : errorMessage(cause) || errorCode(cause);
    throw new MillraceError(
      `Cannot reach the master ${master}: ${reason}. Check that it runs, and use the URL at the top of its page.`,
      { cause },
    );
  }
}
