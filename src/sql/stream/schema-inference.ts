// Schema inference for a stream: counts the types of each column's values in a batch, and merges them into the known
// columns.
import { isPlaceholder } from "../../formats/notation/placeholders.js";
import { isTagged } from "../../task/file-tags.js";
import { operator, type OperatorRun } from "../../task/operator.js";
import { type DataType, type Field, foldCase, type Schema } from "../schema.js";
import type { ColumnProposal } from "./binding.js";
import { type RecordForm, rowOf } from "./record-form.js";
import { hasRoom, trimmerOf, type UsedFields } from "./used-fields.js";
import { areCompatible, isSqlName, typeOfValue, VOID, widened } from "./value-types.js";

/** The number of a column's values that have this type, or one that widens to it. */
interface TypeVote {
  type: DataType;
  count: number;
}

export interface ColumnTypeCounts {
  readonly name: string;
  readonly votes: TypeVote[];
}

const CODE = /^\s*[+0]\d+\s*$/;

function addVote({ votes }: ColumnTypeCounts, type: DataType, count: number): void {
  if (type.kind === "void") return;
  if (votes[0]?.type === type) return void (votes[0].count += count);
  const vote = votes.find((each) => areCompatible(each.type, type));
  if (!vote) return void votes.push({ type, count });
  vote.type = widened(vote.type, type);
  vote.count += count;
}

/** A string's weight in the vote. A single code, such as 02134, proves that a column of digits is not numeric. */
const weightOfText = (text: string): number => (isPlaceholder(text.trim()) ? 0 : CODE.test(text) ? Infinity : 1);

/** The names in these settings are in lower case. */
interface InferenceSettings {
  readonly form: RecordForm;
  /** If set, other fields are ignored. */
  readonly wanted: ReadonlySet<string> | undefined;
  readonly used?: UsedFields | undefined;
}

export const countTypes = operator(
  import.meta.url,
  async function countTypes(run: OperatorRun<undefined, InferenceSettings>) {
    const { form, wanted, used } = run.data;
    const trim = trimmerOf(used, wanted === undefined);
    const columns = new Map<string, ColumnTypeCounts>();
    await run.inputs[0].forEach((record) => {
      const row = rowOf(isTagged(record) ? record.row : record, form);
      for (const name of Object.keys(row)) {
        let column = columns.get(name);
        if (!column && wanted && !wanted.has(foldCase(name))) continue;
        if (!column && (!hasRoom(columns, name, used) || !isSqlName(name))) continue;
        if (!column) columns.set(name, (column = { name, votes: [] }));
        const value = trim(name, row[name]);
        const type = typeOfValue(value);
        addVote(column, type, typeof value === "string" ? weightOfText(value) : 1);
      }
    });
    run.output.addAll([...columns.values()]);
  },
);

/** A known column's type can only widen. A new column gets the type of most of its values. */
export function inferColumns(known: Schema, found: readonly ColumnTypeCounts[], used?: UsedFields): Schema {
  const columns = new Map<string, ColumnTypeCounts>(known.map(({ name }) => [foldCase(name), { name, votes: [] }]));
  for (const { name, votes } of found) {
    const key = foldCase(name);
    if (!columns.has(key) && hasRoom(columns, name, used)) columns.set(key, { name, votes: [] });
    for (const { type, count } of columns.has(key) ? votes : []) addVote(columns.get(key)!, type, count);
  }
  return [...columns.values()].map(({ name, votes }, at) => {
    const had = known.at(at)?.type ?? VOID;
    const type = had.kind === "void" ? winnerOf(votes) : had;
    return { name, type: votes.reduce((wide, vote) => widened(wide, vote.type), type) };
  });
}

/**
 * A new column whose first values were N/A is inferred as a string, but may be a double if the query uses it as a
 * number.
 */
export function proposeColumns(
  known: Schema,
  found: readonly ColumnTypeCounts[],
  used: UsedFields | undefined,
): ColumnProposal {
  const [columns, numeric] = [inferColumns(known, found, used), possiblyNumeric(found)];
  const alternatives = columns
    .filter(
      ({ name, type }, at) =>
        type.kind === "string" && known.at(at)?.type.kind !== "string" && numeric.has(foldCase(name)),
    )
    .map(({ name }): Field => ({ name, type: { kind: "double" } }));
  return { columns, alternatives, noticesFor: () => [] };
}

/** The columns, in lower case, that hold a number or nothing but placeholders. */
function possiblyNumeric(found: readonly ColumnTypeCounts[]): Set<string> {
  const namesWith = (isWanted: (vote: TypeVote) => boolean): Set<string> =>
    new Set(found.filter(({ votes }) => votes.some(isWanted)).map(({ name }) => foldCase(name)));
  const withNumbers = namesWith(({ type }) => areCompatible(type, { kind: "int" }));
  const withValues = namesWith(({ count }) => count > 0);
  return new Set([...namesWith(() => true)].filter((name) => withNumbers.has(name) || !withValues.has(name)));
}

function winnerOf(votes: readonly TypeVote[]): DataType {
  return votes.length === 0 ? VOID : votes.reduce((best, vote) => (vote.count > best.count ? vote : best)).type;
}
