import { createContext } from "preact";
import { useContext, useEffect, useRef, useState } from "preact/hooks";
import type { AppView } from "../views/app.js";
import { fetchApi } from "./api.js";

const POLL_MS = 1000;
const RETRY_MS = 3000;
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
  const startTime = useRef<number | undefined>(undefined);

  useEffect(() => {
    let timer: number | undefined;
    let isOver = false;
    const become = (state: ApiConnection["state"]): void =>
      setConnection((old) => (old.state === state ? old : { ...old, state }));

    async function poll(): Promise<number | undefined> {
      if (document.hidden && startTime.current !== undefined) return POLL_MS;
      const response = await fetchApi<AppView>("/app");
      if (isOver) return undefined;
      if (response.kind !== "data") {
        become(response.kind === "refused" ? "locked" : "ended");
        return RETRY_MS;
      }
      // Another job may have taken over the port.
      const isNew = startTime.current !== response.data.startTime;
      if (isNew) responseCache.clear();
      startTime.current = response.data.startTime;
      if (!isNew && (isPaused || hasSelection())) become("paused");
      else setConnection({ state: "live", app: response.data });
      return POLL_MS;
    }
    async function pollAgain(): Promise<void> {
      const delayMs = await poll();
      if (!isOver) timer = window.setTimeout(() => void pollAgain(), delayMs);
    }

    void pollAgain();
    return () => {
      isOver = true;
      clearTimeout(timer);
    };
  }, [isPaused, attempt]);
  return connection;
}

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
