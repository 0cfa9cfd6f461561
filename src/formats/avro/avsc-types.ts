// avsc's types, overridden where they lose data or trust a file too much.
import { avsc, type AvscRecord, type AvscType, type Tap } from "./avsc.js";
import { type CheckedTap, EXACT_LONG_LIMIT, type Long } from "./tap.js";

const skipNothing = (): void => {};

/** Whether a value of this type is encoded as no bytes, so that the size of the data does not bound their count. */
export function takesNoBytes(type: AvscType): boolean {
  return type.typeName === "null" || type._skip === skipNothing || (type instanceof avsc.FixedType && type.size === 0);
}

/** avsc's own long flips the sign of some values below -2^52, and throws from 2^53 - 1 up. */
export class ExactLongType extends avsc.LongType {
  override _read(tap: CheckedTap): Long {
    return tap.readExactLong();
  }

  override _write(tap: Tap, value: Long): void {
    if (typeof value === "number" && Math.abs(value) < EXACT_LONG_LIMIT) return tap.writeLong(value);
    const bytes = Buffer.allocUnsafe(8);
    bytes.writeBigInt64LE(BigInt(value));
    tap.packLongBytes(bytes);
  }
}

export class CheckedRecordType extends avsc.RecordType {
  override _getConstructorName(): string {
    return "Record";
  }

  // This code would never run: `validate.ts` checks values, and records are always read through a resolver.
  override _createChecker(): undefined {}
  override _createReader(): undefined {}

  override _createSkipper(): (tap: Tap) => void {
    // A short schema can define 2^60 nested empty records. Skipping must not visit them.
    const fields = this.fields.filter(({ type }) => !takesNoBytes(type));
    if (fields.length === 0) return skipNothing;
    const skipFields = this.skipperOf(fields);
    return (tap) => {
      (tap as CheckedTap).enter();
      skipFields(tap);
      (tap as CheckedTap).leave();
    };
  }

  protected skipperOf(fields: AvscRecord["fields"]): (tap: Tap) => void {
    return super._createSkipper.call({ fields, _getConstructorName: this._getConstructorName });
  }
}

export class CheckedArrayType extends avsc.ArrayType {
  override _skip(tap: CheckedTap): void {
    const { itemsType } = this;
    const areItemsEmpty = takesNoBytes(itemsType);
    tap.enter();
    for (let count; (count = tap.readItemCount(areItemsEmpty)) > 0;) {
      while (count-- > 0) itemsType._skip(tap);
    }
    tap.leave();
  }
}

export class CheckedMapType extends avsc.MapType {
  override _skip(tap: CheckedTap): void {
    const { valuesType } = this;
    tap.enter();
    for (let count; (count = tap.readItemCount(false)) > 0;) {
      while (count-- > 0) {
        tap.skipString();
        valuesType._skip(tap);
      }
    }
    tap.leave();
  }

  /** Takes entries. avsc takes an object, which would move a `Map`'s keys that look like integers to the front. */
  override _write(tap: Tap, entries: readonly [string, unknown][]): void {
    if (entries.length > 0) tap.writeLong(entries.length);
    for (const [key, value] of entries) {
      tap.writeString(key);
      this.valuesType._write(tap, value);
    }
    tap.writeLong(0);
  }
}

export class CheckedUnionType extends avsc.WrappedUnionType {
  /** Some writers repeat a type in a union, as in a long beside a timestamp. avsc needs each to have its own name. */
  constructor(branches: readonly AvscType[]) {
    const names = new Set<string>();
    super(
      branches.map((branch, index): AvscType => {
        if (names.has(branch.branchName)) return Object.create(branch, { branchName: { value: String(index) } });
        names.add(branch.branchName);
        return branch;
      }),
    );
  }

  override _skip(tap: CheckedTap): void {
    this.types[tap.readIndex(this.types.length)]._skip(tap);
  }
}
