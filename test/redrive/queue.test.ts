import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "@jest/globals";
import { AFTER_STEP } from "../../src/api/stream/options.js";
import { RedriveQueue } from "../../src/streaming/redrive/queue.js";
import { seededRandom } from "../../src/task/random.js";
import { outputsIn, PROTOCOL_STEPS } from "../streaming/support.js";
import { tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { site } from "./support.js";

const requestOf = (...ids) => ({ slideMs: 1, letters: ids.map((id) => ({ id })) });

test("the queue forgets the oldest ids, says up to when, and never gives out a number twice", async () => {
  const checkpoint = tempDir();
  const queue = new RedriveQueue(checkpoint, 3);
  expect(await queue.add(1, requestOf("3000-a", "1000-a"))).toBe(true);
  expect(await queue.add(1, requestOf("9000-a"))).toBe(false);
  await queue.add(2, requestOf("1000-b", "2000-a"));
  await queue.release(2);
  expect(await queue.add(2, requestOf("9000-a"))).toBe(false);
  const { requests, ...rest } = await queue.ledger();
  expect([[...requests.keys()], rest]).toEqual([["3000-a", "2000-a"], { forgottenMs: 1000, nextRequest: 3 }]);
  expect(readdirSync(join(checkpoint, "redrive"))).toEqual(["spent"]);
});

sweep("a checkpoint that has lost its queue refuses to guess", async () => {
  const s = site();
  s.deliver("a.jsonl", "1\n{\n");
  const job = (ssc, landing) => ssc.jsonFileStream(landing);
  await s.run(job);
  await s.redrive();
  await s.run(job);
  rmSync(join(s.checkpoint, "redrive"), { recursive: true });
  await expect(s.redrive()).rejects.toThrow("cannot tell which letters have gone in");
});

/** Each run accepts one more class of numbers, so most letters fail again several times. */
sweep.each(PROTOCOL_STEPS)(
  "every record arrives once, with calls that race and crashes from %s on",
  async (firstStep) => {
    const random = seededRandom(PROTOCOL_STEPS.indexOf(firstStep) + 1, 0);
    const pick = (count) => Math.floor(random() * count);
    const s = site();
    const job = (level) => (ssc, landing) => {
      const check = (value) => (value % 4 <= level ? { value } : { issues: [{ message: "not yet" }] });
      const numbers = ssc.jsonFileStream(landing, {
        validate: { "~standard": { version: 1, vendor: "test", validate: check } },
      });
      numbers.saveAsTextFiles(join(s.root, "all", "n"));
      numbers
        .tryMap((n) => {
          if (n % 3 > level) throw new Error("not yet");
          return n;
        })
        .saveAsTextFiles(join(s.root, "checked", "n"));
    };
    const sent = [];
    for (let level = 0; level < 5; level++) {
      if (level < 4) {
        const numbers = Array.from({ length: 12 }, () => pick(12));
        sent.push(...numbers);
        s.deliver(`${level}.jsonl`, `${numbers.join("\n")}\n`);
      }
      for (const crashAt of [firstStep, PROTOCOL_STEPS[pick(PROTOCOL_STEPS.length)], undefined]) {
        if (level > 0) await Promise.all([s.redrive(), s.redrive(), s.redrive()]);
        const crash = (step) => {
          if (step === crashAt) throw new Error("crash");
        };
        await s.run(job(level), { [AFTER_STEP]: crash }).catch((error) => expect(error.message).toContain("crash"));
      }
    }
    expect(await s.redrive()).toMatchObject({ queued: [], waiting: 0, refused: [] });
    for (const name of ["all", "checked"])
      expect(
        Object.values(outputsIn(join(s.root, name)))
          .flat()
          .sort(),
      ).toEqual(sent.map(String).sort());
  },
);
