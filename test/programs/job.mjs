// The stream under test. It copies the lines of `in` to `out`, and tells its parent of each batch.
import { Context, StreamingContext } from "millrace";

const { options, once } = JSON.parse(process.argv[2]);
const sc = new Context({ master: "local[1]", ui: false });
const ssc = new StreamingContext(sc, { batchInterval: "100ms", checkpoint: "state", keepHistory: "1h" });
ssc.textFileStream("in", options).saveAsTextFiles("out/lines", { skipEmpty: true });
ssc.addStreamingListener({ onBatchCompleted: () => process.send("batch") });
process.on("disconnect", () => process.exit(1));
process.channel.unref();
if (once) await ssc.runOnce();
else {
  await ssc.start();
  await ssc.awaitTermination();
}
await sc.stop();
