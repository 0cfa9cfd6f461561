import { parseJson } from "../../formats/json/value.js";
import { jsonText } from "../../formats/record-text.js";
import { keysEqual } from "../../task/keys/equality.js";
import { hashPartitionOf } from "../../task/keys/partition.js";
import type { StepSummary } from "../checkpoint/journal-records.js";
import { layoutOf, type BlockPlace } from "./steps.js";

/** The JSON of a key whose type it does not tell: a composite, a RegExp, a date or a URL, and bytes in base64. */
const HIDES_TYPE = /^\s*["[{/]|[:=]|^(?:[a-z\d+/]{4})*$/i;

function jsonIn(text: string): [value: unknown] | [] {
  try {
    return [parseJson(text)];
  } catch {
    return [];
  }
}

/** Finds the keys that a text names: a string as it is, and any key as JSON. So `42` finds both `42` and `"42"`. */
export class KeySearch {
  private readonly forms: unknown[];

  constructor(private readonly text: string) {
    this.forms = [text, ...jsonIn(text)];
  }

  readonly matches = (key: unknown): boolean => {
    const isOwnJson = typeof key === "string" || Number.isSafeInteger(key);
    const shown = isOwnJson ? key : parseJson(jsonText(key));
    return this.forms.some((form) => keysEqual(form, shown));
  };

  /** The partitions that the key is in, if it is made of strings and numbers, or is a bigint. */
  readonly likelyPartitions = (partitions: BlockPlace[][], step: StepSummary): BlockPlace[][] => {
    if (layoutOf(step) === "panes") return partitions.filter(([{ delta }]) => this.matches(delta.timeMs));
    const { text } = this;
    const others = [Number(text), undefined, ...(/^-?\d+$/.test(text) ? [BigInt(text)] : [])];
    const keys = [...this.forms, ...others.filter(this.matches)];
    const mayHold = ({ delta, partition }: BlockPlace): boolean =>
      !delta.isHashed || keys.some((key) => hashPartitionOf(key, delta.blocks.length) === partition);
    return partitions.filter((places) => places.some(mayHold));
  };

  /** Whether the text may name a key of another type, such as a date or a decimal, which is hashed differently. */
  mayBeElsewhere(step: StepSummary): boolean {
    if (layoutOf(step) === "panes" || !step.layers.some(({ isHashed }) => isHashed)) return false;
    const hasClasses = step.layers.some(({ blocks }) => blocks.some(({ classes }) => classes));
    return HIDES_TYPE.test(this.text) || (hasClasses && /\d/.test(this.text));
  }
}
