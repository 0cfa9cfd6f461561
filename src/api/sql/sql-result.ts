import type { Query } from "../../sql/query.js";
import type { SubmittedSql } from "../../sql/text/submit.js";
import type { Row } from "../../sql/values.js";
import type { ActionOptions } from "../arguments.js";
import type { Context } from "../context.js";
import { DataFrame } from "./dataframe.js";

/** What `sc.sql` gives: a DataFrame that can also be awaited. That waits for a command, and does not run a query. */
export class SqlResult<out T = Row> extends DataFrame<T> implements PromiseLike<DataFrame<T>> {
  /** @internal */
  constructor(
    context: Context,
    private readonly submitted: SubmittedSql,
  ) {
    super(context, submitted.relation);
  }

  then<Value = DataFrame<T>, Fallback = never>(
    onDone?: ((result: DataFrame<T>) => Value | PromiseLike<Value>) | null,
    onFailure?: ((error: unknown) => Fallback | PromiseLike<Fallback>) | null,
  ): Promise<Value | Fallback> {
    return this.submitted
      .done()
      .then(() => this.context.dataFrameOf<T>(this.relation))
      .then(onDone, onFailure);
  }

  catch<Fallback>(onFailure: (error: unknown) => Fallback | PromiseLike<Fallback>): Promise<DataFrame<T> | Fallback> {
    return this.then(undefined, onFailure);
  }

  finally(onEnd: () => unknown): Promise<DataFrame<T>> {
    return this.then().finally(onEnd);
  }

  /** @internal An action reports the command's failure, even one that comes before the action has begun. */
  override act<Result>(
    name: string,
    options: ActionOptions | undefined,
    action: (query: Query, sql: string) => Promise<Result>,
  ): Promise<Result> {
    this.submitted.done().catch(() => undefined);
    return super.act(name, options, action);
  }
}
