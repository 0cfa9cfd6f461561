import { constants } from "node:os";
import { buffer } from "node:stream/consumers";
import { Context } from "../../api/context.js";
import { SqlError } from "../../sql/engine/errors.js";
import { parseStatement } from "../../sql/text/parse.js";
import { statementsOf, actionOf } from "../../sql/text/submit.js";
import { positionOf, type Token } from "../../sql/text/tokens.js";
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

/** The library's error messages name its options, which have other names in SQL and in this command. */
function withOptionHint(error: unknown): unknown {
  const message = errorMessage(error);
  const [, name, value] = /[Pp]ass \{ (\w+): ([\w"-]+) \}/.exec(message) ?? [];
  const hint = message.includes("the Context's sqlMemory")
    ? "With millrace sql, that is --sql-memory SIZE."
    : name &&
      `In SQL, a view or a table takes a file's options: CREATE TEMP VIEW v USING format ` +
        `OPTIONS (path 'file', ${name} ${value.replaceAll('"', "'")}), where format is csv, json, avro or text.`;
  return hint ? new MillraceError(`${message}\n${hint}`, { cause: error }) : error;
}

class StatementRunner implements SqlRunner {
  private running = new AbortController();

  constructor(
    private readonly sc: Context,
    private readonly format: ResultFormat,
  ) {}

  async run(text: string): Promise<void> {
    const { signal } = (this.running = new AbortController());
    for (const tokens of statementsOf(text)) {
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

export async function startSql({ execute, file, format }: SqlOptions): Promise<void> {
  const isPrompt = !execute && !file && process.stdin.isTTY;
  const scripts =
    execute ??
    file?.map((path) => readScript("The SQL file", path)) ??
    (isPrompt ? [] : [decodeScript(await buffer(process.stdin))]);
  const sc = new Context();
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
