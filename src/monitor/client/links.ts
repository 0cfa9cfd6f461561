import { useEffect, useState } from "preact/hooks";

export const streamLink = (streamId: number): string => `#/streaming/${streamId}`;
export const batchLink = (streamId: number, batchTime: number): string =>
  `${streamLink(streamId)}/batches/${batchTime}`;
export const receiptsLink = (streamId: number, tab: string): string => `#/receipts/${streamId}/${tab}`;
export const jobLink = (jobId: number): string => `#/jobs/${jobId}`;
export const stageLink = (jobId: number, stageId: number): string => `${jobLink(jobId)}/stages/${stageId}`;

export interface PageRoute {
  readonly section: string;
  /** The numbers in the address, in order. */
  readonly ids: readonly number[];
  /** The last part of the address. */
  readonly tab: string | undefined;
}

export function useRoute(): PageRoute {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const follow = (): void => setHash(location.hash);
    window.addEventListener("hashchange", follow);
    return () => window.removeEventListener("hashchange", follow);
  }, []);
  const [, section = "", ...rest] = hash.split("/");
  return { section, ids: rest.filter((part) => /^\d+$/.test(part)).map(Number), tab: rest.at(-1) };
}
