// A job with every kind of state, and a bug in each step. Lines are `word amount time`.
import { join } from "node:path";

/** `isMended` is asked on the driver at the start of each batch, so one run can gain the mend half way. */
export function ledgerJob(ssc, root, isMended) {
  let mended = false;
  ssc.addStreamingListener({ onBatchStarted: ({ batchTime }) => void (mended = isMended(batchTime)) });
  const sales = ssc
    .textFileStream(join(root, "landing"), { afterRead: { archive: join(root, "archive") } })
    .tryMap((line) => {
      const [word, amount, time] = line.split(" ");
      if (amount === "x" || (!mended && amount === "7")) throw new Error(`bad amount ${amount}`);
      return [word, { amount: Number(amount), time: Number(time) }];
    })
    .filter(([word]) => mended || word !== "race");
  const amounts = sales.mapValues(({ amount }) => amount);
  const add = (a, b) => a + b;
  const streams = {
    totals: amounts.updateStateByKey((values, total = 0) => values.reduce(add, total) + (mended ? 0 : values.length)),
    running: amounts.reduceByKey(add).mapWithState(
      (word, amount, state) => {
        if (state.isTimingOut()) return [word, "idle", state.get()];
        state.update((state.exists() ? state.get() : 0) + (mended ? amount : -amount));
        return [word, state.get()];
      },
      { timeout: "4s" },
    ),
    sliding: amounts.reduceByKeyAndWindow(add, (a, b) => a - b, "6s", "3s"),
    sessions: sales.eventTimeWindows({ time: ({ time }) => time, gap: 8 }).count(),
  };
  for (const [name, stream] of Object.entries(streams))
    stream.saveAsJsonFiles(join(root, "out", name), { skipEmpty: true });
}
