import { formatReadBy } from "../builders/inputs.js";
import { formatWithFields } from "../formats/index.js";
import type { Rewritten, StageView } from "../plan/rewrite.js";
import { fieldsRead, fieldUse } from "../plan/use.js";
import { requiredAfter } from "./filter-first.js";
import { recordUse } from "./uses/index.js";

/** A reader makes only the fields that the stage reads. Each job has its own stages, so each gets its own fields. */
export function* skipFields(stage: StageView): Generator<Rewritten> {
  for (const node of stage.members) {
    const format = formatReadBy(node);
    if (!format || !formatWithFields(format, [])) continue;
    const use = recordUse(stage, node);
    const fields = fieldsRead(format.withOrigin ? fieldUse(use, "value") : use)?.sort();
    if (!fields) continue;
    const required = requiredAfter(stage, node, format.withOrigin === true);
    yield { node, hints: { fields, required }, note: `reads ${describeFields(fields)}` };
  }
}

export const describeFields = (fields: readonly string[]): string =>
  fields.length > 0 ? `only ${fields.join(", ")}` : "no field";
