export interface RouteReply {
  /** 200 by default. */
  readonly status?: number;
  readonly type: string;
  readonly body: string | Uint8Array;
  readonly headers?: Readonly<Record<string, string>>;
}

/** A reply that waits for an event. It is sent by a call, since the process may exit before a promise could settle. */
export interface HeldReply {
  /** Returns a function that stops the wait. */
  hold(send: (reply: RouteReply) => void): () => void;
}

/** Handles GET and HEAD. The server is read-only. */
export interface Route {
  /** Each `:name` segment matches a whole number, which is passed to `handle` in `ids`. */
  readonly path: string;
  /** Set if the route reveals nothing of the job's data, and so needs no token. */
  readonly isPublic?: boolean;
  /** Returning `undefined` sends a 404. */
  handle(
    ids: readonly number[],
    query: URLSearchParams,
  ): RouteReply | HeldReply | undefined | Promise<RouteReply | undefined>;
}

export function jsonReply(value: unknown, status = 200): RouteReply {
  return { status, type: "application/json; charset=utf-8", body: JSON.stringify(value) };
}

export function errorReply(status: number, error: string, headers?: RouteReply["headers"]): RouteReply {
  return { ...jsonReply({ error }, status), headers };
}

/** The ids in `path`, or undefined if it does not match the route. */
export function idsIn(path: string, route: Route): number[] | undefined {
  const [given, wanted] = [path.split("/"), route.path.split("/")];
  const isId = (index: number): boolean => wanted[index].startsWith(":");
  const fits = (part: string, index: number): boolean => (isId(index) ? /^\d+$/.test(part) : part === wanted[index]);
  if (given.length !== wanted.length || !given.every(fits)) return undefined;
  return given.filter((_, index) => isId(index)).map(Number);
}
