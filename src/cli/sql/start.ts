import { constants } from "node:os";
import { buffer } from "node:stream/consumers";
import { Context } from "../../api/context.js";
import { FILE_FORMATS } from "../../formats/registry.js";
import { Log } from "../../monitor/log/log.js";
import { quoteLiteral } from "../../sql/quote.js";
import { SqlError } from "../../sql/engine/errors.js";
import { parseStatement } from "../../sql/text/parse.js";
import { statementsOf, actionOf } from "../../sql/text/submit.js";
import { positionOf, type SqlDialect, type Token } from "../../sql/text/tokens.js";
import { errorCode, errorMessage, MillraceError } from "../../support/errors.js";
import { exitWithFailure } from "../failure.js";
import { decodeScript, readScript } from "../script.js";
import { type ResultFormat, printPlan, printResult } from "./output.js";
import { runPrompt, type SqlRunner } from "./terminal.js";

export interface SqlOptions {
  readonly execute?: readonly string[];
  readonly file?: readonly string[];
  readonly format: ResultFormat;
}

/** Spark reads double quotes as a string, and in a shell they are easier to type, so this mistake is common. */
function withQuoteHint(error: unknown, tokens: readonly Token[]): unknown {
  if (!(error instanceof SqlError)) return error;
  const quoted = /^Referenced column (".*?") (?:was )?not found/.exec(error.detail)?.[1];
  if (!tokens.some(({ text }) => text === quoted)) return error;
  return new MillraceError(`${error.message}\nDouble quotes make a name. For text, use single quotes.`);
}

/** The library's messages name its options, which have other names in SQL and in this command. */
function optionHintFor(message: string): string | undefined {
  if (message.includes("the Context's sqlMemory")) return "With millrace sql, that is --sql-memory SIZE.";
  const options = /[Pp]ass \{ (\w+: .*?) \}/.exec(message)?.[1];
  const items = Array.from(
    options?.matchAll(/(\w+): ("(?:[^"\\]|\\.)*"|[\w-]+)/g) ?? [],
    ([, name, value]) => `${name} ${value.startsWith('"') ? quoteLiteral(JSON.parse(value) as string) : value}`,
  );
  if (items.length === 0) return undefined;
  return (
    `In SQL, a view or a table takes a file's options: CREATE TEMP VIEW v USING format ` +
    `OPTIONS (path 'file', ${items.join(", ")}), where format is csv, json, avro or text.`
  );
}

function withOptionHint(error: unknown): unknown {
  const hint = optionHintFor(errorMessage(error));
  return hint ? new MillraceError(`${errorMessage(error)}\n${hint}`, { cause: error }) : error;
}

/** One example is enough, so only the first warning that names an option gets a hint. */
function logOptionHint(sc: Context): void {
  const subscription = sc.events$.subscribe((event) => {
    const hint = event.kind === "warning" && optionHintFor(event.message);
    if (!hint) return;
    subscription.unsubscribe();
    queueMicrotask(() => new Log().warn(hint));
  });
}

class StatementRunner implements SqlRunner {
  private running = new AbortController();

  constructor(
    private readonly sc: Context,
    private readonly format: ResultFormat,
  ) {}

  get dialect(): SqlDialect {
    return this.sc.sqlEngine.dialect;
  }

  async run(text: string): Promise<void> {
    const { signal } = (this.running = new AbortController());
    for (const tokens of statementsOf(text, this.dialect)) {
      await this.runStatement(tokens, signal).catch((error: unknown) => {
        throw withOptionHint(withQuoteHint(error, tokens));
      });
    }
  }

  private async runStatement(tokens: readonly Token[], signal: AbortSignal): Promise<void> {
    const origin = { name: "The statement", callSite: positionOf(tokens[0]) };
    const statement = parseStatement(tokens);
    const relation = await this.sc.sqlSession.start(origin, [actionOf(statement)], signal).result();
    if (statement.role === "change") return;
    const isPlan = statement.role === "report" && statement.report.kind === "explain" && this.format === "table";
    await this.sc.sqlEngine.run(origin, signal, async (query) =>
      (isPlan ? printPlan : printResult)(query, await query.sqlOf(relation), this.format),
    );
  }

  interrupt(): void {
    this.running.abort();
  }
}

/** Whether a script names a format that workers read. If so, they can start while DuckDB loads. */
function mayNeedWorkers(script: string): boolean {
  const words = new Set(script.toLowerCase().match(/\w+/g));
  return FILE_FORMATS.some(
    ({ extensions, dataFrame }) => dataFrame.loadWorker && extensions.some((each) => words.has(each)),
  );
}

export async function startSql({ execute, file, format }: SqlOptions): Promise<void> {
  const isPrompt = !execute && !file && process.stdin.isTTY;
  const scripts =
    execute ??
    file?.map((path) => readScript("The SQL file", path)) ??
    (isPrompt ? [] : [decodeScript(await buffer(process.stdin))]);
  const sc = new Context();
  if (scripts.some(mayNeedWorkers)) sc.sqlEngine.driver.engine.backend.prestart?.();
  logOptionHint(sc);
  const runner = new StatementRunner(sc, format);

  let isLeaving = false;
  function leave(exitCode: number): void {
    isLeaving = true;
    runner.interrupt();
    sc.stop().then(() => process.exit(exitCode), exitWithFailure);
  }
  process.once("SIGTERM", () => leave(128 + constants.signals.SIGTERM));
  if (isPrompt) process.on("SIGINT", () => runner.interrupt());
  else process.once("SIGINT", () => leave(128 + constants.signals.SIGINT));
  // EPIPE means that a reader such as `head` has closed the pipe. Statements may remain, so this is not a success.
  process.stdout.on("error", (error) =>
    errorCode(error) === "EPIPE" ? leave(128 + constants.signals.SIGPIPE) : exitWithFailure(error),
  );

  try {
    if (isPrompt) await runPrompt(runner);
    for (const script of scripts) if (!isLeaving) await runner.run(script);
  } catch (error) {
    if (!isLeaving) throw error;
  } finally {
    await sc.stop();
  }
}
