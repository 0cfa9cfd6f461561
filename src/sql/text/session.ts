import { once } from "node:events";
import { setImmediate as nextTurn } from "node:timers/promises";
import { labelOf, type Origin } from "../../plan/origin.js";
import type { Scope } from "../../plan/scope.js";
import { errorMessage, MillraceError } from "../../support/errors.js";
import { Catalog } from "../catalog/catalog.js";
import type { SqlEngine } from "../engine/sql-engine.js";
import { formOf, knowingFiles } from "../file-name/column.js";
import type { Query } from "../query.js";
import type { Relation } from "../relation.js";
import { foldCase } from "../schema.js";
import { Namespace } from "./namespace.js";
import type { Token } from "./tokens.js";

/** What a statement runs with. A statement assigns `namespace` to change what later statements see. */
export interface StatementContext {
  readonly query: Query;
  namespace: Namespace;
}

export type StatementAction<Result> = (context: StatementContext) => Promise<Result>;

/** A command that has started. Calling `result` makes the caller responsible for handling its error. */
export interface RunningCommand<Result> {
  result(): Promise<Result>;
}

interface State {
  readonly namespace: Namespace;
  /**
   * Set for statements that were queued behind a command whose error nobody handled. They throw this instead of
   * running.
   */
  readonly blocker?: MillraceError | undefined;
}

export async function unlessAborted<Result>(promise: Promise<Result>, signal: AbortSignal): Promise<Result> {
  signal.throwIfAborted();
  const settled = new AbortController();
  try {
    await Promise.race([promise, once(signal, "abort", { signal: settled.signal })]);
  } finally {
    settled.abort();
  }
  signal.throwIfAborted();
  return promise;
}

/** The views and the current database of a Context, and the order of the statements that change them. */
export class SqlSession {
  /** The state after all the commands submitted so far. It never rejects. */
  private state: Promise<State>;
  private commandsRunning = 0;
  private readonly batchOfView = new Map<string, Scope>();

  constructor(
    readonly engine: SqlEngine,
    warehouse: string,
  ) {
    this.state = Promise.resolve({ namespace: new Namespace(new Catalog(warehouse)) });
  }

  get isBusy(): boolean {
    return this.commandsRunning > 0;
  }

  /** With no relation, the view is dropped. */
  setView(name: string, relation: Relation | undefined): void {
    const key = foldCase(name);
    const scope = relation?.scope;
    if (scope) this.batchOfView.set(key, scope);
    else this.batchOfView.delete(key);
    scope?.onClose(() => this.batchOfView.get(key) === scope && this.batchOfView.delete(key));
    this.state = this.state.then((state) => ({ ...state, namespace: state.namespace.withView(name, relation) }));
  }

  /**
   * The streaming batch whose view a statement appears to read. That batch must wait for the statement before it ends.
   */
  batchOf(tokens: readonly Token[]): Scope | undefined {
    const scopeOf = (token: Token): Scope | undefined =>
      token.kind === "table"
        ? token.relation.scope
        : this.batchOfView.get(foldCase(token.kind === "name" ? token.name : token.text));
    return tokens.map(scopeOf).find((scope) => scope !== undefined);
  }

  /** A relation that waits for the commands submitted so far, and resolves names in the namespace that they leave. */
  relation(make: (namespace: Namespace) => Relation, scope?: Scope): Relation {
    const { state } = this;
    const relation = knowingFiles(async (query, withFile) => {
      const { namespace, blocker } = await unlessAborted(state, query.signal);
      if (blocker) throw blocker;
      return query.sqlOf(formOf(make(namespace), withFile));
    });
    return { ...relation, scope };
  }

  /**
   * Runs the actions in order, after the commands submitted so far, and returns the result of the last. If one fails
   * and nobody has asked for the result, that is an unhandled rejection.
   */
  start<Result>(
    origin: Origin,
    actions: readonly StatementAction<Result>[],
    signal?: AbortSignal,
  ): RunningCommand<Result> {
    const before = this.state;
    let context: StatementContext | undefined;
    let isClaimed = false;
    const result = this.engine.driver.engine.supervise(origin, signal, async (cancelled) => {
      const { namespace, blocker } = await unlessAborted(before, cancelled);
      if (blocker) throw blocker;
      let last!: Result;
      for (const action of actions) {
        last = await this.engine.run(origin, cancelled, (query) =>
          action((context = { query, namespace: context?.namespace ?? namespace })),
        );
      }
      return last;
    });

    this.commandsRunning++;
    const stateAfter = async (blocker?: MillraceError): Promise<State> => {
      this.commandsRunning--;
      const state = await before;
      return { namespace: context?.namespace ?? state.namespace, blocker: state.blocker ?? blocker };
    };
    this.state = result.then(
      () => stateAfter(),
      async (error: unknown) => {
        // Wait one turn of the event loop, since the caller may be about to await the result.
        await nextTurn();
        return stateAfter(isClaimed || (await before).blocker ? undefined : this.raise(origin, error));
      },
    );
    return { result: () => ((isClaimed = true), result) };
  }

  /** Resolves when the commands so far have ended. */
  async settled(): Promise<void> {
    await this.state;
  }

  /**
   * Reports an unhandled error. Spark would have thrown it synchronously, so queued statements, such as a DROP after a
   * USE, must not run.
   */
  private raise(origin: Origin, cause: unknown): MillraceError {
    const error = new MillraceError(`${labelOf(origin)} failed, and nothing awaited it. ${errorMessage(cause)}`, {
      cause,
    });
    this.state = this.state.then(({ namespace }) => ({ namespace }));
    void Promise.reject(error);
    return error;
  }
}
