import { MillraceError } from "../../support/errors.js";
import type { StateEntry } from "./keyed-state.js";

/** One key's state, in the function given to `mapWithState`. */
export interface State<Value> {
  exists(): boolean;
  /** Throws if there is no state. */
  get(): Value;
  /** `undefined` if there is no state. */
  getOption(): Value | undefined;
  update(value: Value): void;
  remove(): void;
  /** True in the last call for a key that has been idle past the timeout. Its state is then removed. */
  isTimingOut(): boolean;
}

export class KeyState implements State<unknown> {
  constructor(
    private readonly entry: StateEntry,
    private readonly isExpiring: boolean,
  ) {}

  exists(): boolean {
    return this.entry.exists;
  }

  get(): unknown {
    if (this.entry.exists) return this.entry.value;
    throw new MillraceError("This key has no state yet. Check state.exists(), or use state.getOption().");
  }

  getOption(): unknown {
    return this.entry.value;
  }

  update(value: unknown): void {
    if (this.isExpiring)
      throw new MillraceError("A state that is timing out cannot be updated. Check state.isTimingOut().");
    this.entry.value = value;
    this.entry.exists = true;
  }

  remove(): void {
    this.entry.value = undefined;
    this.entry.exists = false;
  }

  isTimingOut(): boolean {
    return this.isExpiring;
  }
}
