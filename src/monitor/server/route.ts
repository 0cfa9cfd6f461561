export interface Reply {
  /** 200 by default. */
  readonly status?: number;
  readonly type: string;
  readonly body: string | Uint8Array;
  readonly headers?: Readonly<Record<string, string>>;
}

/** Answers GET and HEAD. Nothing on the server changes anything. */
export interface Route {
  /** Each `:name` in it matches a whole number, which `answer` is given in order. */
  readonly path: string;
  /** It tells nothing about the job's data, so it needs no token. */
  readonly isPublic?: boolean;
  /** `undefined` means that there is no such thing. */
  answer(ids: readonly number[], query: URLSearchParams): Reply | undefined | Promise<Reply | undefined>;
}

export function jsonReply(value: unknown, status = 200): Reply {
  return { status, type: "application/json; charset=utf-8", body: JSON.stringify(value) };
}

export function errorReply(status: number, error: string, headers?: Reply["headers"]): Reply {
  return { ...jsonReply({ error }, status), headers };
}

/** The numbers in `path`, if it is the route's. */
export function idsIn(path: string, route: Route): number[] | undefined {
  const [given, wanted] = [path.split("/"), route.path.split("/")];
  const isId = (index: number): boolean => wanted[index].startsWith(":");
  const fits = (part: string, index: number): boolean => (isId(index) ? /^\d+$/.test(part) : part === wanted[index]);
  if (given.length !== wanted.length || !given.every(fits)) return undefined;
  return given.filter((_, index) => isId(index)).map(Number);
}
