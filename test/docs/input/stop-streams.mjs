// Loaded before a snippet. A stream that would run until Ctrl-C stops once it has processed some records.
import { StreamingContext } from "millrace";

const { awaitTermination, start } = StreamingContext.prototype;
const firstRecords = new WeakMap();

StreamingContext.prototype.start = function () {
  const processed = new Promise((resolve) => {
    this.addStreamingListener({ onBatchCompleted: ({ numRecords }) => numRecords > 0 && resolve() });
  });
  firstRecords.set(this, processed);
  return start.call(this);
};

StreamingContext.prototype.awaitTermination = function (...args) {
  void firstRecords.get(this)?.then(() => this.stop());
  return awaitTermination.apply(this, args);
};
