import { once } from "node:events";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import { isIPv6, type AddressInfo } from "node:net";
import { errorCode, errorMessage, MillraceError } from "../../support/errors.js";
import type { Log } from "../log/log.js";
import type { UiSettings } from "../ui-options.js";
import { carriesToken, isLocalHost } from "./access.js";
import { errorReply, idsIn, type HeldReply, type RouteReply, type Route } from "./route.js";

export interface RunningServer {
  /** With no slash at the end. */
  readonly url: string;
  close(): Promise<void>;
}

const FIRST_PORT = 4040;
const PORTS_TRIED = 100;
const MAX_CONNECTIONS = 256;
/** A browser opens at most six connections to a server, and its tabs need some for their other requests. */
const MAX_HELD_FOR_CLIENT = 4;

const HEADERS = {
  "content-security-policy":
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; font-src 'self'; connect-src 'self'; " +
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
  "x-content-type-options": "nosniff",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "no-referrer",
  "cache-control": "no-store",
};

/** Neither the server nor any connection to it keeps the process alive. */
export async function startServer(settings: UiSettings, routes: readonly Route[], log: Log): Promise<RunningServer> {
  const held = new Map<ServerResponse, string>();
  const server = createServer((request, response) => {
    void handleRequest(request, routes, settings.token)
      .catch((error: unknown) => errorReply(error instanceof MillraceError ? 400 : 500, errorMessage(error)))
      .then((reply) => ("hold" in reply ? hold(response, reply, held) : send(response, reply)));
  });
  server.maxConnections = MAX_CONNECTIONS;
  server.on("connection", (socket) => socket.unref());
  await listen(server, settings);
  server.unref();
  server.on("error", (error) => log.warn(`The console could not take a connection: ${errorMessage(error)}`));

  const url = urlOf(server.address() as AddressInfo);
  announce(log, url, settings.token);
  const close = (): Promise<void> =>
    new Promise((resolve) => {
      server.close(() => resolve());
      server.closeAllConnections();
    });
  return { url, close };
}

/** On a terminal the link includes the token. It is left out otherwise, so that it never reaches a log file. */
function announce(log: Log, url: string, token: string | undefined): void {
  const link = token !== undefined && process.stderr.isTTY ? `${url}/#token=${encodeURIComponent(token)}` : url;
  log.write({ level: "notice", kind: "consoleStarted", message: `The console is at ${link}`, fields: { url } });
}

async function listen(server: Server, { host, port: wanted }: UiSettings): Promise<void> {
  for (let port = wanted ?? FIRST_PORT; ; port++) {
    try {
      await once(server.listen(port, host), "listening");
      return;
    } catch (error) {
      const isTaken = errorCode(error) === "EADDRINUSE";
      if (isTaken && wanted === undefined && port < FIRST_PORT + PORTS_TRIED) continue;
      const cause = isTaken ? "it is in use" : errorMessage(error);
      throw new MillraceError(
        `The console cannot listen on port ${port} of ${host}: ${cause}. Choose another with --ui-port or ui.port.`,
      );
    }
  }
}

function urlOf({ address, port }: AddressInfo): string {
  const host = ["0.0.0.0", "::"].includes(address) ? "localhost" : address;
  return `http://${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

async function handleRequest(
  request: IncomingMessage,
  routes: readonly Route[],
  token: string | undefined,
): Promise<RouteReply | HeldReply> {
  const { method, headers, url = "" } = request;
  // With a token any host name is allowed, since a page that uses DNS rebinding does not know the token.
  if (token === undefined && !isLocalHost(headers.host)) {
    return errorReply(403, "Without a token, the console answers only to localhost and 127.0.0.1.");
  }
  if (method !== "GET" && method !== "HEAD")
    return errorReply(405, "The console is read-only.", { allow: "GET, HEAD" });
  const [path, query] = url.split(/\?(.*)/s, 2);
  const route = routes.find((candidate) => idsIn(path, candidate));
  if (token !== undefined && !route?.isPublic && !carriesToken(headers.authorization, token)) {
    return errorReply(401, "Send the console's token, as Authorization: Bearer TOKEN.", {
      "www-authenticate": "Bearer",
    });
  }
  if (!route) return errorReply(404, "There is no such address.");
  const reply = await route.handle(idsIn(path, route)!, new URLSearchParams(query));
  return reply ?? errorReply(404, "There is no such thing, or it has left the history.");
}

/** `held` has the client of each response that is waiting. */
function hold(response: ServerResponse, reply: HeldReply, held: Map<ServerResponse, string>): void {
  const { socket, headers } = response.req;
  if (socket.destroyed) return;
  const client = `${socket.remoteAddress} ${headers["user-agent"]}`;
  if ([...held.values()].filter((other) => other === client).length >= MAX_HELD_FOR_CLIENT)
    return send(response, errorReply(429, "This client is already waiting on too many connections."));
  held.set(response, client);
  const stopWaiting = reply.hold((answer) => send(response, answer));
  response.on("close", () => {
    held.delete(response);
    stopWaiting();
  });
}

function send(response: ServerResponse, { status = 200, type, body, headers }: RouteReply): void {
  response.writeHead(status, {
    ...HEADERS,
    "content-type": type,
    "content-length": Buffer.byteLength(body),
    ...headers,
  });
  response.end(body);
}
