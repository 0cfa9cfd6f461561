/** An object with more keys is taken for a map, whose keys are data. */
const MAX_NESTED_KEYS = 64;
/** V8 does not optimise a function much longer than the one for this many keys. */
const MAX_RECORD_KEYS = 160;
/** Of all the objects in a record. */
const MAX_KEYS = 600;
const MAX_KEY_CHARS = 100;
const MAX_DEPTH = 8;
const SAMPLED_ITEMS = 8;
const SAMPLED_KEY_LISTS = 60;
const MAX_KEY_LISTS = 50;

/** What has been seen at one place in the records. It predicts, and never limits, the types of the values there. */
export class Shape {
  hasString = false;
  hasNumber = false;
  /** The shape of the items of the arrays here. */
  items: Shape | undefined;
  /** Every key of the objects here, in their usual order. */
  members: Map<string, Shape> | undefined;
  /** Whether the objects here have keys that cannot be listed. */
  isMap = false;
}

/** The union of the shapes of some records. */
export class RecordShape {
  readonly root = new Shape();
  /** Whether the shape has grown since this was last cleared. */
  hasGrown = false;
  readonly #maxDepth: number;
  #keyCount = 0;
  readonly #keyLists: string[] = [];

  constructor(maxDepth: number) {
    this.#maxDepth = Math.min(maxDepth, MAX_DEPTH);
  }

  /** Whether hardly two of the first records had the same keys in the same order. */
  get isIrregular(): boolean {
    return new Set(this.#keyLists).size > MAX_KEY_LISTS;
  }

  add(record: object): void {
    if (this.#keyLists.length < SAMPLED_KEY_LISTS) this.#keyLists.push(Object.keys(record).join());
    this.#add(this.root, record, 0);
  }

  #add(shape: Shape, value: unknown, depth: number): void {
    if (typeof value === "string") shape.hasString ||= this.#grown(true);
    else if (typeof value === "number" || typeof value === "bigint") shape.hasNumber ||= this.#grown(true);
    else if (typeof value !== "object" || value === null || depth === this.#maxDepth) return;
    else if (Array.isArray(value)) {
      shape.items ??= this.#grown(new Shape());
      for (const item of value.slice(0, SAMPLED_ITEMS)) this.#add(shape.items, item, depth + 1);
    } else if (!shape.isMap) this.#addObject(shape, value, depth);
  }

  #addObject(shape: Shape, object: object, depth: number): void {
    shape.members ??= this.#grown(new Map());
    let previous: string | undefined;
    for (const [key, value] of Object.entries(object)) {
      // Such a record goes the plain way, and the others need not.
      if (depth === 0 && !canBeMember(key)) continue;
      if (!shape.members.has(key)) {
        const { size } = shape.members;
        const isFull = depth === 0 ? size === MAX_RECORD_KEYS : size === MAX_NESTED_KEYS || this.#keyCount >= MAX_KEYS;
        if (isFull || !canBeMember(key)) {
          this.#keyCount -= size;
          [shape.isMap, shape.members] = this.#grown([true, undefined]);
          return;
        }
        const members: [string, Shape][] = [...shape.members];
        members.splice(members.findIndex(([name]) => name === previous) + 1, 0, [key, new Shape()]);
        shape.members = this.#grown(new Map(members));
        this.#keyCount++;
      }
      this.#add(shape.members.get(key)!, value, depth + 1);
      previous = key;
    }
  }

  #grown<const Value>(value: Value): Value {
    this.hasGrown = true;
    return value;
  }
}

/** Members are made by assignment, which differs from `JSON.parse` for an inherited name, such as `__proto__`. */
const canBeMember = (key: string): boolean => key.length <= MAX_KEY_CHARS && !(key in Object.prototype);
