// What the three tabs share: asking the checkpoint, and the box to search with.
import type { ComponentChildren, VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { ReceiptsAnswer } from "../../../views/receipts.js";
import { fetchApi, type ApiResponse } from "../../api.js";
import { formatTime } from "../../clock.js";
import { Empty } from "../../parts/card.js";

type Parameters = Readonly<Record<string, string | undefined>>;

export interface Asked<Data> {
  /** The latest answer, which stays while the next is on its way. */
  readonly data: Data | undefined;
  /** What `data` is the answer to. */
  readonly parameters: Parameters;
  readonly problem: string | undefined;
  readonly isBusy: boolean;
  readonly time: number | undefined;
  /** Asks again, with these changes. An empty parameter is left out. */
  ask(changes: Parameters): void;
}

function problemIn(response: ApiResponse<unknown>): string | undefined {
  if (response.kind === "data") return undefined;
  return response.kind === "failed" ? response.error : "The job cannot be reached. Use millrace inspect instead.";
}

/** Unlike the other pages, these do not poll, since each answer reads the checkpoint. */
export function useReceipts<Data>(streamId: number, tab: string): Asked<Data> {
  const [wanted, setWanted] = useState<Parameters>({});
  const ask = (changes: Parameters): void => setWanted((old) => ({ ...old, ...changes }));
  const [last, setLast] = useState<{
    data?: Data | undefined;
    parameters?: Parameters;
    problem?: string | undefined;
    time?: number;
  }>({});
  useEffect(() => {
    let isWanted = true;
    const given = Object.entries(wanted).filter((entry): entry is [string, string] => Boolean(entry[1]));
    void fetchApi<Data>(`/streams/${streamId}/receipts/${tab}?${new URLSearchParams(given)}`).then((response) => {
      if (!isWanted) return;
      const problem = problemIn(response);
      setLast((old) => ({
        data: response.kind === "data" ? response.data : old.data,
        parameters: wanted,
        problem,
        time: Date.now(),
      }));
    });
    return () => void (isWanted = false);
  }, [wanted]);
  return {
    data: last.data,
    parameters: last.parameters ?? {},
    problem: last.problem,
    time: last.time,
    isBusy: last.parameters !== wanted,
    ask,
  };
}

export function Search({ label, onSearch }: { label: string; onSearch(text: string): void }): VNode {
  const input = useRef<HTMLInputElement>(null);
  function submit(event: Event): void {
    event.preventDefault();
    onSearch(input.current!.value);
  }
  return (
    <form class="search" role="search" onSubmit={submit}>
      <input ref={input} type="search" aria-label={label} placeholder={label} autocomplete="off" spellcheck={false} />
      <button type="submit">Search</button>
    </form>
  );
}

interface AnswerProps<Data> {
  readonly asked: Asked<Data>;
  readonly children: (data: Data) => ComponentChildren;
}

export function Answer<Data extends ReceiptsAnswer>({
  asked: { data, problem, isBusy, time, ask },
  children,
}: AnswerProps<Data>): VNode {
  return (
    <div class="answer" aria-busy={isBusy}>
      {!problem &&
        data?.warnings.map((warning) => (
          <p key={warning} class="caveat" role="status">
            {warning}
          </p>
        ))}
      {problem ? (
        <Empty title="The checkpoint could not be read">{problem}</Empty>
      ) : data === undefined ? (
        <Empty title="Reading the checkpoint…" />
      ) : (
        children(data)
      )}
      {time !== undefined && (
        <footer class="muted">
          <span>Asked at {formatTime(time)}</span>
          <button type="button" class="text-button" onClick={() => ask({})}>
            Refresh
          </button>
        </footer>
      )}
    </div>
  );
}
