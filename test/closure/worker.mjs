// Unpacks a function and its arguments, calls it, and packs what it returns.
import { parentPort } from "node:worker_threads";
import { pack, preload, registerHandle, unpack } from "../../dist/src/closure/index.js";

registerHandle("test", (data) => ({ revivedFrom: data }));

parentPort.on("message", async ({ task, records }) => {
  try {
    await preload(task);
    const [fn] = unpack(task);
    const value = await fn(...unpack(records));
    const { bytes } = pack([{ value, label: "result" }]);
    parentPort.postMessage({ bytes }, [bytes.buffer]);
  } catch (error) {
    parentPort.postMessage({ error: { name: error.name, message: error.message, stack: error.stack } });
  }
});
