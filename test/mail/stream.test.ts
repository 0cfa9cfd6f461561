import { appendFileSync, existsSync, linkSync, mkdirSync, readdirSync, renameSync, unlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "@jest/globals";
import fc from "fast-check";
import { virtualStream } from "../streaming/support.js";
import { outputLines, tempDir } from "../support/files.js";
import { sweep } from "../support/sweep.js";
import { msg } from "./outlook-files.js";
import { emlx, mbox, withContentLength, message, put, sc, subjectsOf, treeOf } from "./support.js";

function maildir() {
  const root = tempDir();
  for (const state of ["tmp", "new", "cur"]) mkdirSync(join(root, state));
  return {
    root,
    deliver: (name) => renameSync(put(root, `tmp/${name}`, message(name)), join(root, "new", name)),
    rename: (from, to) => renameSync(join(root, from), join(root, to)),
    link: (from, to) => linkSync(join(root, from), join(root, to)),
    unlink: (name) => unlinkSync(join(root, name)),
  };
}

function watch(root, { checkpoint, beforeBatch, ...options } = {}) {
  const deadLetters = tempDir();
  const stream = virtualStream({ checkpoint, deadLetters, startTime: (watch.runs = (watch.runs ?? 0) + 1) * 1e6 });
  const records = [];
  stream.ssc.mailStream(root, options).foreachRDD(async (rdd) => {
    beforeBatch?.();
    records.push(...(await rdd.collect()));
  });
  const letters = () => readdirSync(deadLetters).flatMap((name) => outputLines(join(deadLetters, name)));
  return { ...stream, records, subjects: () => subjectsOf(records).sort(), letters };
}

describe.each([
  ["without a checkpoint", () => undefined],
  ["with a checkpoint", () => join(tempDir(), "state")],
])("%s", (_, newCheckpoint) => {
  sweep.scaled(
    "each message comes once, wherever its moves fall among batches and restarts",
    { quick: 2, full: 12 },
    async (numRuns) => {
      const step = fc.tuple(fc.constantFrom("rename", "link", "link", "batch", "during", "restart"), fc.nat(2));
      const property = fc.asyncProperty(fc.array(step, { minLength: 10, maxLength: 25 }), async (steps) => {
        const box = maildir();
        const checkpoint = newCheckpoint();
        const states = new Map();
        let flags = 0;
        function move(name, how) {
          const state = states.get(name);
          if (!state) {
            box.deliver(name);
            return states.set(name, { path: `new/${name}` });
          }
          if (state.formerPath) {
            box.unlink(state.formerPath);
            return states.set(name, { path: state.path });
          }
          const path = `cur/${name}:2,${flags++ % 2 ? "S" : "F"}${flags}`;
          box[how](state.path, path);
          states.set(name, { path, formerPath: how === "link" ? state.path : undefined });
        }

        const waiting = [];
        const beforeBatch = () => waiting.splice(0).forEach((name) => (move(name, "link"), move(name, "rename")));
        const runs = [watch(box.root, { checkpoint, beforeBatch })];
        await runs[0].ssc.start();
        for (const [action, index] of steps) {
          const name = `${index}.host`;
          if (action === "rename" || action === "link") move(name, action);
          else if (action === "restart" && checkpoint) {
            await runs.at(-1).ssc.stop();
            move(name, "link");
            runs.push(watch(box.root, { checkpoint, beforeBatch }));
            await runs.at(-1).ssc.start();
          } else {
            if (action === "during") waiting.push(...states.keys());
            await runs.at(-1).advance(1000);
          }
        }
        await runs.at(-1).advance(6000);
        await runs.at(-1).ssc.stop();
        const byUuid = (records) => records.toSorted((a, b) => a.uuid.localeCompare(b.uuid));
        const records = runs.flatMap((run) => run.records);
        expect(subjectsOf(records).sort()).toEqual([...states.keys()].sort());
        expect(byUuid(records)).toEqual(byUuid(await sc.mailFile(box.root).collect()));
        expect(runs.flatMap((run) => run.letters())).toEqual([]);
      });
      await fc.assert(property, { seed: 7, numRuns, endOnFailure: true });
    },
    60_000,
  );

  test("an mbox that grows gives only its new messages, whole, wherever a write pauses", async () => {
    const root = tempDir();
    const path = put(root, "inbox", "");
    const { ssc, advance, records, letters } = watch(root, { checkpoint: newCheckpoint() });
    await ssc.start();
    const forwarded = withContentLength("c", `See:\n\n${mbox(message("inner"))}End.\n`);
    const content = mbox(message("a", "One.\nTwo.\n"), message("b"), forwarded);
    const pauses = [
      3,
      20,
      ...["\nOne", "One", "Two", "m ada@example.org Mon", "End"].map((at) => content.indexOf(at, 25)),
    ];
    for (const [index, end] of [...pauses, content.length].entries()) {
      appendFileSync(path, content.slice(pauses[index - 1] ?? 0, end));
      await advance(3000);
    }
    expect(subjectsOf(records)).toEqual(["a", "b", "c"]);
    await ssc.stop();
    expect(records).toEqual(await sc.mailFile(root).collect());
    expect(letters()).toEqual([]);
  });
});

test("each run takes what is new, and leaves half a message for the next", async () => {
  const checkpoint = join(tempDir(), "state");
  const root = treeOf({ box: mbox(message("a")) });
  const runOnce = async () => {
    const run = watch(root, { checkpoint });
    await run.ssc.runOnce();
    return run.subjects();
  };
  expect(await runOnce()).toEqual(["a"]);
  const more = mbox(message("b"), message("c"));
  appendFileSync(join(root, "box"), more.slice(0, -6));
  expect(await runOnce()).toEqual(["b"]);
  appendFileSync(join(root, "box"), more.slice(-6));
  expect(await runOnce()).toEqual(["c"]);
}, 30_000);

test("_sent_mail and .Sent are folders, and what is not mail goes to the dead letters", async () => {
  const root = treeOf({
    "ada/_sent_mail/1.": message("a"),
    "bo/.Sent/cur/1.host:2,S": message("b"),
    "bo/.Sent/tmp/2.host": message("undelivered"),
    "bo/dovecot.index": "\x01",
    "bo/notes.txt": "Dear diary",
  });
  const { ssc, records, letters } = watch(root, { fields: ["mailFields"] });
  await ssc.runOnce();
  expect(records.map(({ mailFields }) => mailFields.FolderName).sort()).toEqual([".Sent", "_sent_mail"]);
  expect(letters().map((line) => JSON.parse(line).origin)).toEqual([join(root, "bo/notes.txt")]);
});

test.each(["", "\n"])(
  "newFilesOnly passes over an mbox's old messages, with %j moved to the new one",
  async (blank) => {
    const old = mbox(message("old"));
    const root = treeOf({ box: old.slice(0, old.length - blank.length) });
    const { ssc, advance, subjects } = watch(root, { newFilesOnly: true });
    await ssc.start();
    appendFileSync(join(root, "box"), blank + mbox(message("new")));
    await advance(3000);
    await ssc.stop();
    expect(subjects()).toEqual(["new"]);
  },
);

test("maxRate counts the messages of an mbox, and afterRead removes what was read", async () => {
  const root = treeOf({ box: mbox(..."abcde".split("").map((subject) => message(subject))) });
  const { ssc, advance, completed, subjects } = watch(root, { maxRate: 2, afterRead: "delete" });
  await ssc.start();
  await advance(6000);
  await ssc.stop();
  expect(subjects()).toEqual([..."abcde"]);
  expect(Math.max(...completed().map((event) => event.numRecords))).toBe(2);
  expect(existsSync(join(root, "box"))).toBe(false);
});

test("maxRate lets as many single messages through as it says", async () => {
  const root = treeOf(Object.fromEntries([..."abcdef"].map((name) => [`new/${name}`, message(name)])));
  const { ssc, advance, subjects } = watch(root, { maxRate: 3 });
  await ssc.start();
  await advance(2000);
  expect(subjects()).toEqual([..."abcdef"]);
  await ssc.stop();
});

test("an .emlx and a .msg file are one message each", async () => {
  const root = treeOf({
    "ada/INBOX.mbox/Messages/1.emlx": emlx(message("apple")),
    "ada/INBOX.mbox/Attachments/1/2/notes.txt": "Dear diary",
    "bo/a.msg": msg({ "0037001F": "outlook", "1000001F": "line\n".repeat(2000) }),
  });
  const { ssc, advance, subjects, letters } = watch(root, { maxRate: 1 });
  await ssc.start();
  await advance(3000);
  await ssc.stop();
  expect([subjects(), letters()]).toEqual([["apple", "outlook"], []]);
});
