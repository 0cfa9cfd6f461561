import { labelOf, type Origin } from "../../plan/origin.js";
import { asPlainText } from "../../support/show.js";
import { SqlError } from "../engine/errors.js";
import { positionOf, type Token } from "../text/tokens.js";

/** Why a part of a query has no translation. `placed` adds where that part is. */
export class Refusal extends Error {}

/** Turns a refusal into the error that the user sees. Any other error is returned as it is. */
export function placed(error: unknown, origin: Origin, token: Token): unknown {
  if (!(error instanceof Refusal)) return error;
  const detail = `${error.message.replace(/(?<!\?)$/, ".")} This is at ${positionOf(token)}.`;
  return new SqlError(`${labelOf(origin)}: ${asPlainText(detail)}`, "Binder", detail);
}
