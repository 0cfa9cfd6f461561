import type { Query } from "../../sql/query.js";
import type { SubmittedSql } from "../../sql/text/submit.js";
import type { Row } from "../../sql/values.js";
import type { ActionOptions } from "../arguments.js";
import type { Context } from "../context.js";
import { DataFrame } from "./dataframe.js";

/** What `sc.sql` returns: a DataFrame that can also be awaited. Awaiting waits for a command, but runs no query. */
export class SqlResult<out T = Row> extends DataFrame<T> implements PromiseLike<DataFrame<T>> {
  /** @internal */
  constructor(
    context: Context,
    private readonly submitted: SubmittedSql,
  ) {
    super(context, submitted.relation);
  }

  /** Waits for the command, if there is one, and passes on a plain DataFrame. */
  then<Value = DataFrame<T>, Fallback = never>(
    onDone?: ((result: DataFrame<T>) => Value | PromiseLike<Value>) | null,
    onFailure?: ((error: unknown) => Fallback | PromiseLike<Fallback>) | null,
  ): Promise<Value | Fallback> {
    return this.submitted
      .done()
      .then(() => this.context.dataFrameOf<T>(this.relation))
      .then(onDone, onFailure);
  }

  /** Handles the command's error, as on a promise. */
  catch<Fallback>(onFailure: (error: unknown) => Fallback | PromiseLike<Fallback>): Promise<DataFrame<T> | Fallback> {
    return this.then(undefined, onFailure);
  }

  /** Calls `onEnd` when the command has ended, as on a promise. */
  finally(onEnd: () => unknown): Promise<DataFrame<T>> {
    return this.then().finally(onEnd);
  }

  /** @internal The action rethrows the command's error, so that error must not also be an unhandled rejection. */
  override runAction<Result>(
    name: string,
    options: ActionOptions | undefined,
    action: (query: Query, sql: string) => Promise<Result>,
  ): Promise<Result> {
    this.submitted.done().catch(() => undefined);
    return super.runAction(name, options, action);
  }
}
