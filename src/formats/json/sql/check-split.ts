// Checks a split of JSON Lines for DuckDB, and finds the shape that surveying every record would.
import type { SplitCheck, SplitChecker } from "../../../sql/direct/definition.js";
import { addForm, type Form, isJsonNumber } from "../../../sql/direct/forms.js";
import type { Kernel, KernelListener } from "../../../sql/direct/kernel-host.js";
import * as protocol from "../../../sql/direct/protocol.js";
import { MAX_STREAMED_LIST_DEPTH } from "../../../sql/exchange/wire.js";
import { sqlNamesOf } from "../../../sql/files/sql-names.js";
import { cureFor, type FileKeys, newFileKeys } from "../../../sql/json-inference/file-keys.js";
import { addValue, type Member, newShape, type Shape } from "../../../sql/json-inference/shape.js";
import { foldCase } from "../../../sql/schema.js";
import { type FieldSelection, selectorOf, type Selector } from "../../../sql/stream/used-fields.js";
import type { Row } from "../../../sql/values.js";
import { CR, LF } from "../../chunks.js";
import { readLayout } from "../layout.js";
import { withLongNumbers } from "../long-numbers.js";
import type { JsonFormat } from "../options.js";
import { lineSpanOf } from "../reader.js";
import { parseJson } from "../value.js";

export interface JsonSummary {
  /** Of the fields that were asked for. */
  readonly shape: Shape;
  /** The forms of the values at each place, by `placeOf`. A string that is no day or time is `other`. */
  readonly forms: ReadonlyMap<string, Set<Form>>;
  readonly file: FileKeys;
  /** How many blank strings each column has. */
  readonly blanks: ReadonlyMap<string, number>;
}

/** The keys that lead to a value, with null for the items of an array. */
export type Path = readonly (string | null)[];

export const placeOf = (path: Path): string => JSON.stringify(path);

export interface JsonRequest extends FieldSelection {
  /** Whether any column is a date or a timestamp. */
  readonly hasMoments?: boolean;
}

export function splitChecker(format: JsonFormat, request: JsonRequest, kernel: Kernel): SplitChecker<JsonSummary> {
  const select = selectorOf(request);
  kernel.calls.findMoments(request.hasMoments ?? false);
  return async (file, split) => {
    if (format.recordPath !== undefined || (await readLayout(file, format)).layout !== "lines") return undefined;
    const span = lineSpanOf(file, split);
    if (span.start > 0 && file.compression) return undefined;
    const { markBytes } = file.charset;
    const bytes = { ...span, skipBytes: span.start === 0 ? markBytes : 0, allowsInPlace: markBytes === 0 };
    return Object.assign(new JsonCheck(kernel, format, select, file.range.path), bytes);
  };
}

interface FoundKey {
  readonly key: string;
  /** The number of the first object that had it. */
  readonly object: number;
  /** Unless the key is left out of the shape. */
  readonly member: Member | undefined;
}

const MAX_INDEX = 2 ** 32 - 2;
const rankOf = (key: string): number => (/^(?:0|[1-9]\d*)$/.test(key) && +key <= MAX_INDEX ? +key : MAX_INDEX + 1);

/** A parsed object lists the keys that could index an array first, and in ascending order. */
const inParsedOrder = (a: FoundKey, b: FoundKey): number => a.object - b.object || rankOf(a.key) - rankOf(b.key);

/** One place in the records. It has the number of its node in the kernel. */
interface Place {
  readonly path: Path;
  readonly shape: Shape;
  readonly forms: Set<Form>;
  /** By their names in lower case, in the order that they were met. */
  readonly keys: Map<string, FoundKey>;
  readonly isRead: boolean;
}

const CONTAINERS: Partial<Record<number, object>> = { [protocol.OBJECT]: {}, [protocol.ARRAY]: [] };

const newPlace = (path: Path, isRead: boolean): Place => ({
  path,
  shape: newShape(),
  forms: new Set(),
  keys: new Map(),
  isRead,
});

class JsonCheck implements Pick<SplitCheck<JsonSummary>, "scan" | "refusedAt" | "finish">, KernelListener {
  private readonly places = [newPlace([], true)];
  /** Each adds to the summary something that the kernel has counted. */
  private readonly settlers: (() => void)[] = [];
  private readonly file: FileKeys;
  private readonly blanks = new Map<string, number>();

  constructor(
    private readonly kernel: Kernel,
    { maxDepth, maxRecordBytes }: JsonFormat,
    private readonly select: Selector,
    path: string,
  ) {
    this.file = newFileKeys(path);
    kernel.reportTo(this);
    kernel.calls.beginJson(Math.min(maxDepth, MAX_STREAMED_LIST_DEPTH), Math.min(maxRecordBytes, protocol.INPUT_BYTES));
  }

  scan(from: number, to: number): number {
    const { calls, memory } = this.kernel;
    const stop = calls.scanJson(from, to);
    if (stop !== protocol.REFUSED && this.file.records === 0 && calls.valueCountOf(0) > 0) {
      while (memory[from] === CR || memory[from] === LF) from++;
      this.file.cure = cureFor(parseJson(this.kernel.textAt(from, memory.indexOf(LF, from))) as Row);
    }
    this.file.records = calls.valueCountOf(0);
    return stop;
  }

  refusedAt(): number {
    return this.kernel.calls.jsonRecordStart.value;
  }

  onKey(parentId: number, id: number, start: number, end: number): number {
    const parent = this.places[parentId];
    if (start === end) {
      this.places[id] = newPlace([...parent.path, null], true);
      parent.shape.items = this.places[id].shape;
      return protocol.ACCEPTED;
    }
    const key = JSON.parse(this.kernel.textAt(start, end)) as string;
    const isPlain = key === key.trim() && sqlNamesOf([key])[0] === key && key !== "__proto__";
    if (!isPlain || parent.keys.has(foldCase(key))) return protocol.REFUSED;
    const use = this.select([...parent.path, key]);
    const { shape } = (this.places[id] = newPlace([...parent.path, key], use === "read"));
    const { calls } = this.kernel;
    const member = { spellings: new Map([[key, shape]]), count: 0, clashes: false, lastObject: 0 };
    this.settlers.push(() => (member.count = calls.valueCountOf(id)));
    parent.keys.set(foldCase(key), {
      key,
      object: calls.valueCountOf(parentId),
      member: use === "dropped" ? undefined : member,
    });
    return use === "read" ? protocol.ACCEPTED : protocol.UNREMARKABLE;
  }

  onValue(id: number, signature: number, start: number, end: number, counter: number): number {
    const { path, shape, forms, isRead } = this.places[id];
    const text = this.kernel.textAt(start, end);
    const isString = text[0] === '"';
    const isUnusualNumber = signature === protocol.NO_SIGNATURE && !isString;
    if (isUnusualNumber && !isJsonNumber(text)) return protocol.REFUSED;
    if (!isRead) return protocol.ACCEPTED;
    const value = CONTAINERS[signature] ?? (isUnusualNumber ? longNumberOf(text) : JSON.parse(text));
    const kind = addValue(shape, value, this.file.path)!;
    const isBlank = kind === "placeholder" && path.length === 1 && (value as string).trim() === "";
    if (isBlank) this.addBlanks(path[0]!, 1);
    if (counter) {
      this.settlers.push(() => {
        const count = this.kernel.takeCount(counter);
        shape.counts[kind]! += count;
        if (isBlank) this.addBlanks(path[0]!, count);
      });
    }
    if (isString && (signature & protocol.KIND_MASK) !== protocol.MOMENT) forms.add("other");
    else addForm(forms, signature, text);
    return kind === "text" ? protocol.UNREMARKABLE : protocol.ACCEPTED;
  }

  finish(): { records: number; summary: JsonSummary } {
    for (const settle of this.settlers) settle();
    for (const { path, shape, keys } of this.places) {
      for (const { key, member } of [...keys.values()].sort(inParsedOrder)) {
        if (path.length === 0) this.file.keys.add(key);
        if (member) (shape.members ??= new Map()).set(foldCase(key), member);
      }
    }
    const forms = new Map(this.places.map((place) => [placeOf(place.path), place.forms]));
    const { file, blanks } = this;
    return { records: file.records, summary: { shape: this.places[0].shape, forms, file, blanks } };
  }

  private addBlanks(column: string, count: number): void {
    this.blanks.set(column, (this.blanks.get(column) ?? 0) + count);
  }
}

/** Most long numbers are doubles as JavaScript prints them, which is quick to see. */
function longNumberOf(text: string): unknown {
  const value = Number(text);
  return String(value) === text && text.includes(".") ? value : (withLongNumbers(text) ?? parseJson(text));
}
