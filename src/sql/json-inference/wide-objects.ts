// Objects whose keys are data, such as ids. A struct with a field for each key would be too large to query.
import { sumOf } from "../../support/arrays.js";
import { innerShapesOf, type Member, type Shape } from "./shape.js";

/** The most fields that a table's columns may have together, for their types to be inferred in one pass. */
export const MAX_TOTAL_FIELDS = 10_000;
/** A stream's struct has no more fields than this. Elsewhere, an object with no more keys is not wide. */
export const MAX_FIELDS = 1000;
/** Every object is sent with every field, so beyond this many values, rare keys cost too much. */
const MAX_SPARSE_VALUES = 20_000_000;

const membersOf = ({ members }: Shape): Member[] => [...(members?.values() ?? [])];

function countFields(shape: Shape): number {
  return sumOf(innerShapesOf(shape), (inner) => 1 + countFields(inner)) + (shape.items ? countFields(shape.items) : 0);
}

/** Whether there are too many keys, or many of which each object has few. */
export function isWide(shape: Shape): boolean {
  const members = membersOf(shape);
  if (members.length > MAX_TOTAL_FIELDS) return true;
  const objectCount = shape.counts.object ?? 0;
  if (members.length <= MAX_FIELDS / 10 || 10 * sumOf(members, ({ count }) => count) >= members.length * objectCount) {
    return false;
  }
  const fieldCount = countFields(shape);
  return fieldCount > MAX_TOTAL_FIELDS || (fieldCount > MAX_FIELDS && fieldCount * objectCount > MAX_SPARSE_VALUES);
}

/** The members that wide objects keep if they cannot be maps. The first keys win a tie. */
export function commonMembersOf(shape: Shape): Member[] {
  const members = membersOf(shape);
  const least = Math.max(1, shape.counts.object! / MAX_FIELDS);
  const common = members.filter(({ count }) => count > least);
  const kept = new Set(
    (common.length > 0 ? common : members).toSorted((a, b) => b.count - a.count).slice(0, MAX_FIELDS),
  );
  return members.filter((member) => kept.has(member));
}

/** Whether some key is in most of the objects, as a field's would be. */
export const hasRegularKeys = (shape: Shape): boolean =>
  shape.counts.object! > 1 && membersOf(shape).some(({ count }) => 2 * count > shape.counts.object!);

export const hasWideObjects = (shape: Shape): boolean =>
  isWide(shape) || [...innerShapesOf(shape), ...(shape.items ? [shape.items] : [])].some(hasWideObjects);
