import type { Input } from "./input.js";
import { type AvroType, type RecordType, takesNoBytes } from "./schema.js";

export type Skip = (input: Input) => void;

const skipSized: Skip = (input) => void input.skip(input.size());

/** Makes the functions that move past a value without building it. */
export class Skippers {
  /** A record may hold itself, so its function is known before those of its fields are. */
  private readonly records = new Map<RecordType, Skip>();

  of(type: AvroType): Skip {
    if (takesNoBytes(type)) return () => {};
    switch (type.kind) {
      case "null":
      case "boolean":
      case "float":
      case "double":
      case "fixed": {
        const size = type.kind === "fixed" ? type.size : { null: 0, boolean: 1, float: 4, double: 8 }[type.kind];
        return (input) => void input.skip(size);
      }
      case "int":
      case "long":
      case "enum":
        return (input) => void input.long();
      case "bytes":
      case "string":
        return skipSized;
      case "union": {
        const branches = type.branches.map((branch) => this.of(branch));
        return (input) => branches[input.choice(branches.length)](input);
      }
      case "array":
      case "map":
        return this.ofCollection(type.kind === "map", type.items);
      case "record":
        return this.records.get(type) ?? this.ofRecord(type);
    }
  }

  private ofCollection(hasKeys: boolean, items: AvroType): Skip {
    const skipItem = this.of(items);
    const areEmpty = !hasKeys && takesNoBytes(items);
    return (input) => {
      input.enter();
      for (let count; (count = input.runLength(areEmpty)) > 0;) {
        while (count-- > 0) {
          if (hasKeys) skipSized(input);
          skipItem(input);
        }
      }
      input.leave();
    };
  }

  private ofRecord(record: RecordType): Skip {
    const fields: Skip[] = [];
    const skip: Skip = (input) => {
      input.enter();
      for (const skipField of fields) skipField(input);
      input.leave();
    };
    this.records.set(record, skip);
    for (const { type } of record.fields) if (!takesNoBytes(type)) fields.push(this.of(type));
    return skip;
  }
}
