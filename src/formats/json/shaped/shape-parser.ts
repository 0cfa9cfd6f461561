// Decides when to learn a shape, to generate its parser, and to give up.
import type { JsonFormat } from "../options.js";
import { generateParser, type GeneratedParser, type ParserSettings } from "./generate.js";
import { input, INPUT_BYTES } from "./scanner.js";
import { RecordShape } from "./shape.js";

/** The records that a parser is first generated from. Each later version waits for twice as many misses. */
const FIRST_SAMPLE = 64;
const MAX_SAMPLE = 8192;
/** An input is given up once its misses exceed its matches by this many. */
const MAX_EXCESS_MISSES = 1024;
/** Past the first misses of an input, only one in this many is learnt from. */
const LEARNING_INTERVAL = 16;
const MAX_FAMILIES = 32;

/** Records that are alike, from any number of files and batches, and their parser. */
class Family {
  readonly shape: RecordShape;
  parser: GeneratedParser | undefined;
  misses = 0;
  sampleSize = FIRST_SAMPLE;

  constructor(
    readonly purpose: string,
    maxDepth: number,
  ) {
    this.shape = new RecordShape(maxDepth);
  }
}

/** The most recently used is last. */
const families = new Set<Family>();

/**
 * Parses the records of one input by their shape. It gives what the plain way gives, or `undefined`. The caller then
 * takes the plain way, and reports the text to `missed`.
 */
export class ShapeParser {
  /** Whether the input has turned out to have no common shape. */
  hasGivenUp = false;
  readonly #settings: ParserSettings;
  readonly #requiredText: string | undefined;
  #family: Family | undefined;
  #matches = 0;
  #misses = 0;
  #missesAtGeneration = 0;
  #overflows = 0;

  constructor(settings: ParserSettings, requiredText?: string) {
    this.#requiredText = requiredText;
    this.#settings = settings;
  }

  /** Parses the object at a position of `input`, which must be valid UTF-8 up to a line end. */
  parseAt(at: number): object | undefined {
    const record = input[at] === 0x7b ? this.#family?.parser?.parse(at, this.#requiredText) : undefined;
    if (record !== undefined) this.#matches++;
    return record;
  }

  /** The position after the object that `parseAt` last returned. */
  get end(): number {
    return this.#family!.parser!.end();
  }

  /** Parses a text that is one object on one line. It overwrites `input`, and reports a miss itself. */
  parseText(text: string): object | undefined {
    if (this.hasGivenUp || text.length * 3 > INPUT_BYTES || text.includes("\n")) return undefined;
    const length = input.write(text);
    input[length] = 0x0a;
    // Text that is far from ASCII is slow to encode and decode. UTF-8 has no code for half a surrogate pair.
    const record =
      length === text.length || (length < 1.25 * text.length && text.isWellFormed()) ? this.parseAt(0) : undefined;
    if (record !== undefined && this.end === length) return record;
    if (record !== undefined) this.#matches--;
    this.missed(text);
    return undefined;
  }

  missed(text: string): void {
    if (++this.#misses - this.#matches > MAX_EXCESS_MISSES) this.hasGivenUp = true;
    if (this.#family) this.#family.misses++;
    if (this.#misses > 4 * FIRST_SAMPLE && this.#misses % LEARNING_INTERVAL !== 0) return;
    const record = objectIn(text);
    if (!record) return;
    const family = (this.#family ??= this.#familyOf(record));
    const { shape } = family;
    shape.add(record);
    if (shape.root.isMap) {
      // Other inputs may have filled the family, so this one gets a second try.
      families.delete(family);
      this.#family = undefined;
      this.hasGivenUp = ++this.#overflows > 1;
    } else if (this.#settings.fields === undefined && shape.isIrregular) {
      // JSON.parse is faster at making objects that each need a hidden class of their own.
      this.hasGivenUp = true;
    } else if (shape.hasGrown && (family.misses >= family.sampleSize || this.#isMostlyMissing)) {
      family.parser = generateParser(shape.root, this.#settings);
      [shape.hasGrown, family.misses, family.sampleSize] = [false, 0, Math.min(2 * family.sampleSize, MAX_SAMPLE)];
      this.#missesAtGeneration = this.#misses;
    }
  }

  /** Then a new parser is not worth waiting for, however many its family has had. */
  get #isMostlyMissing(): boolean {
    return this.#misses - this.#missesAtGeneration - this.#matches >= 2 * FIRST_SAMPLE;
  }

  /** The family that knows most of a record's keys, or a new one. */
  #familyOf(record: object): Family {
    const purpose = JSON.stringify(this.#settings);
    const keys = Object.keys(record);
    const knowsMost = ({ shape }: Family): boolean =>
      3 * keys.filter((key) => shape.root.members?.has(key)).length >= Math.max(1, 2 * keys.length);
    const family =
      [...families].findLast((each) => each.purpose === purpose && knowsMost(each)) ??
      new Family(purpose, this.#settings.maxDepth);
    families.delete(family);
    families.add(family);
    if (families.size > MAX_FAMILIES) families.delete(families.values().next().value!);
    return family;
  }
}

/** A parser for one input, unless the format must be read the plain way. */
export function shapeParserFor({
  optimize,
  recordPath,
  maxDepth,
  fields,
  refine,
  required,
}: JsonFormat): ShapeParser | undefined {
  // `fields` describes what `refine` returns, which may need the other fields.
  const narrowing = refine || !fields ? { fields: undefined } : { fields, firstField: required?.field };
  const settings = { maxDepth, ...narrowing, hasBigInts: true };
  return optimize && recordPath === undefined ? new ShapeParser(settings, required?.text) : undefined;
}

function objectIn(text: string): object | undefined {
  if (!text.startsWith("{")) return undefined;
  try {
    return JSON.parse(text) as object;
  } catch {
    // The plain way reports it.
    return undefined;
  }
}
