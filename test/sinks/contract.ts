import { afterEach, describe, expect, test } from "@jest/globals";
import type { Sink } from "../../src/streaming/sink.js";

export interface SinkFixture<Data> {
  /** A new sink over the same place, as after a restart. */
  create(): Sink<Data>;
  dataOf(records: string[]): Data;
  /** Data that gives these records and then fails. */
  failingAfter(records: string[]): Data;
  /** All that a reader of the place can see, in order. */
  visible(): string[] | Promise<string[]>;
}

/** What every Sink must do. `makeFixture` gives an empty place each time. */
export function describeSinkContract<Data>(
  name: string,
  makeFixture: () => SinkFixture<Data> | Promise<SinkFixture<Data>>,
  { namesBatchesByTime = true } = {},
) {
  describe(`${name} keeps the Sink contract`, () => {
    let running: Sink<Data> | undefined;
    afterEach(async () => {
      await running?.close?.();
      running = undefined;
    });

    /** Each sink that is made is a new run of one stream. */
    async function fixtureOf() {
      const fixture = await makeFixture();
      async function create() {
        await running?.close?.();
        running = fixture.create();
        await running.start?.({ streamId: "contract" });
        return running;
      }
      return { ...fixture, create };
    }

    test("it holds each batch, and takes an empty one", async () => {
      const { create, dataOf, visible } = await fixtureOf();
      const sink = await create();
      for (const [index, records] of [["a", "b"], [], ["a"]].entries()) {
        await sink.write(dataOf(records), { timeMs: 1000 + index, isRepeat: false });
      }
      expect(await visible()).toEqual(["a", "b", "a"]);
    });

    test("a repeat leaves one copy, also after a restart", async () => {
      const { create, dataOf, visible } = await fixtureOf();
      const sink = await create();
      await sink.write(dataOf(["a"]), { timeMs: 1000, isRepeat: false });
      await sink.write(dataOf(["a"]), { timeMs: 1000, isRepeat: true });
      await (await create()).write(dataOf(["a"]), { timeMs: 1000, isRepeat: true });
      expect(await visible()).toEqual(["a"]);
    });

    test("a batch that fails shows nothing, and its repeat shows all", async () => {
      const { create, dataOf, failingAfter, visible } = await fixtureOf();
      await expect((await create()).write(failingAfter(["a"]), { timeMs: 1000, isRepeat: false })).rejects.toThrow();
      expect(await visible()).toEqual([]);
      await (await create()).write(dataOf(["a", "b"]), { timeMs: 1000, isRepeat: true });
      expect(await visible()).toEqual(["a", "b"]);
    });

    if (!namesBatchesByTime) return;
    test("another run's batch time is taken, and is not written over", async () => {
      const { create, dataOf, visible } = await fixtureOf();
      await (await create()).write(dataOf(["a"]), { timeMs: 1000, isRepeat: false });
      const sink = await create();
      expect([1000, 2000].map((timeMs) => sink.isTaken?.(timeMs))).toEqual([true, false]);
      await expect(sink.write(dataOf(["b"]), { timeMs: 1000, isRepeat: false })).rejects.toThrow();
      expect(await visible()).toEqual(["a"]);
    });
  });
}
