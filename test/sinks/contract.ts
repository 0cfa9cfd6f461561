import { describe, expect, test } from "@jest/globals";
import type { Sink } from "../../src/streaming/sink.js";

export interface SinkFixture<Data> {
  /** A new sink over the same place, as after a restart. */
  create(): Sink<Data>;
  dataOf(records: string[]): Data;
  /** Data that gives these records and then fails. */
  failingAfter(records: string[]): Data;
  /** All that a reader of the place can see, in order. */
  visible(): string[];
}

/** What every Sink must do. `makeFixture` gives an empty place each time. */
export function describeSinkContract<Data>(name: string, makeFixture: () => SinkFixture<Data>) {
  describe(`${name} keeps the Sink contract`, () => {
    test("it holds each batch, and takes an empty one", async () => {
      const { create, dataOf, visible } = makeFixture();
      const sink = create();
      for (const [index, records] of [["a", "b"], [], ["a"]].entries()) {
        await sink.write(dataOf(records), { timeMs: 1000 + index, isRepeat: false });
      }
      expect(visible()).toEqual(["a", "b", "a"]);
    });

    test("a repeat leaves one copy, also after a restart", async () => {
      const { create, dataOf, visible } = makeFixture();
      const sink = create();
      await sink.write(dataOf(["a"]), { timeMs: 1000, isRepeat: false });
      for (const again of [sink, create()]) await again.write(dataOf(["a"]), { timeMs: 1000, isRepeat: true });
      expect(visible()).toEqual(["a"]);
    });

    test("a batch that fails shows nothing, and its repeat shows all", async () => {
      const { create, dataOf, failingAfter, visible } = makeFixture();
      await expect(create().write(failingAfter(["a"]), { timeMs: 1000, isRepeat: false })).rejects.toThrow();
      expect(visible()).toEqual([]);
      await create().write(dataOf(["a", "b"]), { timeMs: 1000, isRepeat: true });
      expect(visible()).toEqual(["a", "b"]);
    });

    test("another run's batch time is taken, and is not written over", async () => {
      const { create, dataOf, visible } = makeFixture();
      await create().write(dataOf(["a"]), { timeMs: 1000, isRepeat: false });
      const sink = create();
      expect([1000, 2000].map((timeMs) => sink.isTaken?.(timeMs))).toEqual([true, false]);
      await expect(sink.write(dataOf(["b"]), { timeMs: 1000, isRepeat: false })).rejects.toThrow();
      expect(visible()).toEqual(["a"]);
    });
  });
}
