import { kindOf } from "./plain-data.js";
import type { FreeVariable } from "./syntax.js";

/** How the functions in one graph refer to its values, to find the tables that none of them can change. */
export class References {
  private readonly variables = new Map<object, FreeVariable[]>();

  /** `countOf` gives the number of references to a value, of any kind. */
  constructor(private readonly countOf: (value: object) => number) {}

  /** One of the references to `value` is this variable. */
  noteVariable(value: object, variable: FreeVariable): void {
    if (!this.variables.get(value)?.push(variable)) this.variables.set(value, [variable]);
  }

  /** Whether it is reached only as in `table.get(key)` or `config.table[key]`. */
  isOnlyLookedUp(table: object): boolean {
    let safeCount = this.variables.get(table)?.filter((variable) => variable.isOnlyLookedUp).length ?? 0;
    for (const [owner, variables] of this.variables) {
      const isGuarded = variables.length === this.countOf(owner) && variables.every((one) => one.exposedFields);
      if (!isGuarded) continue;
      const names = fieldsHolding(owner, table);
      safeCount += names.filter((name) => variables.every((one) => !one.exposedFields!.includes(name))).length;
    }
    return safeCount === this.countOf(table);
  }
}

/** Finds none in an object that has a getter, since that could do anything with `this`. */
function fieldsHolding(owner: object, table: object): string[] {
  if (owner === table || kindOf(owner) !== "Object") return [];
  const fields = Object.entries(Object.getOwnPropertyDescriptors(owner));
  if (!fields.every(([, descriptor]) => "value" in descriptor)) return [];
  return fields.filter(([, { value }]) => value === table).map(([name]) => name);
}
