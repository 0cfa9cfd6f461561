import { createContext } from "preact";
import { useContext, useEffect, useRef, useState } from "preact/hooks";
import type { AppView } from "../views/app.js";
import { fetchApi } from "./api.js";

const POLL_MS = 1000;
const RETRY_MS = 3000;
/** A frozen process, or a machine that has gone, never refuses a request. */
const TIMEOUT_MS = 15_000;
const MAX_CACHED = 60;

export interface ApiConnection {
  readonly state: "connecting" | "live" | "paused" | "locked" | "ended";
  /** The latest response. Each new one makes the current page refetch its own data. */
  readonly app?: AppView | undefined;
}

export const ConnectionContext = createContext<ApiConnection>({ state: "connecting" });

/** The latest response for each path, so that pages already visited stay readable after the job has ended. */
const responseCache = new Map<string, unknown>();

/** Updates pause while text is selected, because re-rendering would clear the selection. */
const hasSelection = (): boolean => document.getSelection()?.type === "Range";

/** Polls for as long as the page is open. Changing `attempt` polls again at once, as after a new token. */
export function useConnection(isPaused: boolean, attempt: number): ApiConnection {
  const [connection, setConnection] = useState<ApiConnection>({ state: "connecting" });
  const latest = useRef<AppView | undefined>(undefined);

  useEffect(() => {
    let timer: number | undefined;
    let isWatching = false;
    const over = new AbortController();
    const become = (state: ApiConnection["state"]): void =>
      setConnection((old) => (old.state === state ? old : { ...old, state }));

    function accept(app: AppView): void {
      // Another job may have taken over the port.
      const isNew = latest.current?.startTime !== app.startTime;
      const newEnds = isNew ? 0 : app.endedStreams - latest.current!.endedStreams;
      if (newEnds < 0) return;
      if (isNew) responseCache.clear();
      latest.current = app;
      if (!isNew && newEnds === 0 && (isPaused || hasSelection())) become("paused");
      else setConnection({ state: "live", app });
    }

    /** A failure usually ends the process long before the next poll, so one request always waits for it. */
    async function watchForEnd(): Promise<void> {
      if (isWatching) return;
      isWatching = true;
      while (latest.current) {
        const response = await fetchApi<AppView>(`/app/next-end?after=${latest.current.endedStreams}`, over.signal);
        if (response.kind !== "data") break;
        accept(response.data);
      }
      isWatching = false;
    }

    async function poll(): Promise<number | undefined> {
      // A hidden tab polls only to renew its watch.
      if (document.hidden && isWatching) return POLL_MS;
      const response = await fetchApi<AppView>("/app", AbortSignal.timeout(TIMEOUT_MS));
      if (over.signal.aborted) return undefined;
      if (response.kind !== "data") {
        become(response.kind === "refused" ? "locked" : "ended");
        return RETRY_MS;
      }
      accept(response.data);
      void watchForEnd();
      return POLL_MS;
    }
    async function pollAgain(): Promise<void> {
      const delayMs = await poll();
      if (!over.signal.aborted) timer = window.setTimeout(() => void pollAgain(), delayMs);
    }

    void watchForEnd();
    void pollAgain();
    return () => {
      over.abort();
      clearTimeout(timer);
    };
  }, [isPaused, attempt]);
  return connection;
}

/** Whether the job is out of reach, so that nothing that it last reported is known to be going on. */
export const useIsOutOfReach = (): boolean => useContext(ConnectionContext).state === "ended";

export interface Live<Data> {
  readonly data: Data | undefined;
  /** There is no data, and none will come. */
  readonly isMissing: boolean;
}

/** The data at an API address, refetched on each poll until `isFinal` says that it cannot change. */
export function useLive<Data>(address: string, isFinal?: (data: Data) => boolean): Live<Data> {
  const { app, state } = useContext(ConnectionContext);
  const [latest, setLatest] = useState<{ readonly path: string; readonly isMissing: boolean }>();
  const wanted = useRef(address);
  wanted.current = address;
  // The cache ignores the query string, so the old data and the focused control stay on screen while a new query loads.
  const [path] = address.split("?");
  const data = responseCache.get(path) as Data | undefined;
  const isMissing = state === "ended" || (latest?.path === path && latest.isMissing);

  useEffect(() => {
    if (isMissing || (data !== undefined && isFinal?.(data))) return;
    void fetchApi<Data>(address).then((response) => {
      if (wanted.current !== address) return;
      if (response.kind === "data") cacheResponse(path, response.data);
      setLatest({ path, isMissing: response.kind === "missing" });
    });
  }, [address, app]);
  return { data, isMissing: data === undefined && isMissing };
}

function cacheResponse(path: string, data: unknown): void {
  responseCache.delete(path);
  responseCache.set(path, data);
  if (responseCache.size > MAX_CACHED) responseCache.delete(responseCache.keys().next().value!);
}
