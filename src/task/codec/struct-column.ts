// Turns columns back into records. Each shape gets code of its own, in which V8 allocates a whole record in one step.
import { indexes, sumOf } from "../../support/arrays.js";
import { BoundedCache } from "../../support/bounded-cache.js";

export type DecodedColumn = ArrayLike<unknown>;
/** The values of one field, in every record. */
export type FieldColumn = DecodedColumn | StructColumn;
type Fields = Record<string, unknown>;

interface Assembler {
  all(columns: readonly DecodedColumn[], count: number): unknown[];
  byIndex(columns: readonly DecodedColumn[]): (index: number) => unknown;
}

const MAX_SHAPES = 512;
/** A loop takes longer to compile than a few records take to build, and a rare shape may never come again. */
const MIN_COMPILED_RECORDS = 32;
const MAX_PARTS_COMPILED = 128;

const assemblers = new BoundedCache<string, Assembler>(MAX_SHAPES);
let shapesCompiled = 0;

/** A column of tuples, or of plain objects, of one shape. The records are materialized on demand. */
export class StructColumn {
  /** The number of its fields, including nested ones. */
  readonly size: number;

  /** Tuples have no `names`. */
  constructor(
    readonly length: number,
    private readonly parts: readonly FieldColumn[],
    private readonly names?: readonly string[],
  ) {
    this.size = sumOf(parts, (part) => 1 + (part instanceof StructColumn ? part.size : 0));
  }

  /** In a literal, a name such as `__proto__` would not make a field. */
  get isCompiled(): boolean {
    return (
      this.length >= MIN_COMPILED_RECORDS && this.size <= MAX_PARTS_COMPILED && !this.names?.some((name) => name in {})
    );
  }

  toArray(): unknown[] {
    const { length, names } = this;
    if (this.isCompiled) {
      const leaves: DecodedColumn[] = [];
      return assemblerOf(this.literal(leaves), leaves.length).all(leaves, length);
    }
    const columns = this.parts.map(columnOf);
    if (names) return objectsFromColumns(() => ({}), names, columns, length);
    return indexes(length).map((index) => columns.map((column) => column[index]));
  }

  /** Requires `isCompiled`. A loop that inlines the returned function need not allocate a record that it only reads. */
  recordMaker(): (index: number) => unknown {
    const columns: DecodedColumn[] = [];
    return assemblerOf(this.literal(columns), columns.length).byIndex(columns);
  }

  /**
   * The source of an expression for the record at `index`. It reads `c0`, `c1` and so on, which it appends to
   * `columns`.
   */
  private literal(columns: DecodedColumn[]): string {
    const { names } = this;
    const items = this.parts.map((part, position) => {
      const isInner = part instanceof StructColumn && part.isCompiled;
      const value = isInner ? part.literal(columns) : `c${columns.push(columnOf(part)) - 1}[index]`;
      // A field name is the user's text. `JSON.stringify` makes it a string literal, so it cannot inject code.
      if (names) return `${JSON.stringify(names[position])}: ${value}`;
      // V8 keeps an array's numbers unboxed only if its literal has never held another type. The parentheses give
      // numeric shapes a different source, and so their own literal.
      return ArrayBuffer.isView(part) ? `(${value})` : value;
    });
    return names ? `{${items.join()}}` : `[${items.join()}]`;
  }
}

export const columnOf = (part: FieldColumn): DecodedColumn => (part instanceof StructColumn ? part.toArray() : part);

/** Creates objects with `create`, and assigns their fields from the columns. */
export function objectsFromColumns(
  create: () => Fields,
  names: readonly string[],
  columns: readonly DecodedColumn[],
  count: number,
): Fields[] {
  const objects = indexes(count).map(create);
  for (const [position, name] of names.entries()) {
    const values = columns[position];
    // Assigning to an inherited name, such as `__proto__`, could run a setter.
    if (name in objects[0]) objects.forEach((object, index) => defineField(object, name, values[index]));
    else for (let index = 0; index < count; index++) objects[index][name] = values[index];
  }
  return objects;
}

function defineField(object: Fields, name: string, value: unknown): void {
  Object.defineProperty(object, name, { value, writable: true, enumerable: true, configurable: true });
}

function assemblerOf(literal: string, columnCount: number): Assembler {
  return assemblers.obtain(literal, () => {
    const columns = `[${indexes(columnCount).map((n) => `c${n}`)}]`;
    // The number keeps V8 from sharing code between shapes. Under jest, `node:vm` would make records of another realm.
    return new Function(`"use strict"; /* ${shapesCompiled++} */ return {
      all(${columns}, count) {
        const records = new Array(count);
        for (let index = 0; index < count; index++) records[index] = ${literal};
        return records;
      },
      byIndex: (${columns}) => function assemble(index) { return ${literal}; },
    };`)() as Assembler;
  });
}
