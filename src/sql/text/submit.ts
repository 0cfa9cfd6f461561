// The entry point for SQL text.
import type { Origin } from "../../plan/origin.js";
import type { Scope } from "../../plan/scope.js";
import { MillraceError } from "../../support/errors.js";
import { formOf, knowingFiles } from "../file-name/column.js";
import type { Relation } from "../relation.js";
import { type SqlParameters, withParameters } from "./parameters.js";
import { isQuery, parseStatement } from "./parse.js";
import { queryRelation } from "./resolve.js";
import { type RunningCommand, type SqlSession, type StatementAction, unlessAborted } from "./session.js";
import type { Statement } from "./statement.js";
import { checkClosed, positionOf, splitStatements, type SqlDialect, type Token, tokenize } from "./tokens.js";

export interface SubmittedSql {
  readonly relation: Relation;
  /** Resolves when any command in the text has run. Calling it makes the caller responsible for handling the error. */
  done(): Promise<unknown>;
}

export function statementsOf(text: string, dialect: SqlDialect, parameters?: SqlParameters): Token[][] {
  const tokens = tokenize(text, dialect);
  checkClosed(tokens);
  return splitStatements(withParameters(tokens, parameters));
}

/** Imports the catalog's modules lazily, since most programs never use them. */
export function actionOf(statement: Statement): StatementAction<Relation> {
  return async (context) => {
    if (statement.role === "query") return queryRelation(statement.query, context.namespace);
    const { NO_RESULT, reportOn } = await import("../catalog/reports.js");
    if (statement.role === "report") return reportOn(context, statement.report);
    await (await import("../catalog/changes.js")).applyChange(context, statement.change);
    return NO_RESULT;
  };
}

/**
 * A single query stays lazy, and anything else starts now. An error in the text rejects later, and is never thrown from
 * here.
 */
export function submit(session: SqlSession, origin: Origin, text: string, parameters: SqlParameters): SubmittedSql {
  let statements: Token[][];
  let actions: StatementAction<Relation>[];
  try {
    statements = statementsOf(text, session.engine.dialect, parameters);
    if (statements.length === 0) throw new MillraceError("The SQL has no statement. Give one, such as SELECT 1.");
    actions = statements.map(parseStatement).map(actionOf);
  } catch (error) {
    return submitted(session.start(origin, [() => Promise.reject(error)]));
  }
  const scope = session.batchOf(statements.flat());
  if (statements.length === 1 && isQuery(statements[0])) {
    const earlier = session.settled();
    const relation = session.relation((namespace) => queryRelation(statements[0], namespace), scope);
    return { relation, done: () => earlier };
  }
  const command = session.start(origin, actions);
  scope?.track(session.settled());
  return submitted(command, scope);
}

function submitted(command: RunningCommand<Relation>, scope?: Scope): SubmittedSql {
  const relation = knowingFiles(async (query, withFile) =>
    query.sqlOf(formOf(await unlessAborted(command.result(), query.signal), withFile)),
  );
  return { relation: { ...relation, scope }, done: command.result };
}

/** The relation of one query, in which `views` shadow the session's views. Throws for a command. */
export function relationOfQuery(
  session: SqlSession,
  statements: readonly Token[][],
  views: ReadonlyMap<string, Relation>,
): Relation {
  const other = statements.find((statement, index) => index > 0 || !isQuery(statement));
  if (other || statements.length === 0) {
    const found = other ? `there is another statement at ${positionOf(other[0])}` : "it is empty";
    throw new MillraceError(`The SQL must be one query, such as SELECT, but ${found}.`);
  }
  const scope = [...views.values()].find((view) => view.scope)?.scope ?? session.batchOf(statements[0]);
  return session.relation((outer) => {
    const namespace = [...views].reduce((inner, [name, view]) => inner.withView(name, view), outer);
    return queryRelation(statements[0], namespace);
  }, scope);
}
