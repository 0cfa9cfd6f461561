import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.storage.StorageLevel;
import org.apache.spark.streaming.Durations;
import org.apache.spark.streaming.api.java.JavaDStream;
import org.apache.spark.streaming.api.java.JavaStreamingContext;
import org.apache.spark.streaming.scheduler.BatchInfo;
import org.apache.spark.streaming.scheduler.StreamingListener;
import org.apache.spark.streaming.scheduler.StreamingListenerBatchCompleted;
import scala.Tuple2;

/** DStreams from a socket, in real time. See workloads/socket-rate.mjs and workloads/latency.mjs. */
final class Sockets {
  private static final int RUN_MS = 16_000;
  private static final int RECORDS = 60_000;
  private static final int RECORDS_IGNORED = 20_000;

  /** Two blocks for each batch make a task for each core. They are neither serialised nor copied. */
  private static JavaDStream<String> linesOf(JavaStreamingContext ssc, String port, int intervalMs) {
    ssc.sparkContext().sc().conf().set("spark.streaming.blockInterval", intervalMs / 2 + "ms");
    return ssc.socketTextStream("127.0.0.1", Integer.parseInt(port), StorageLevel.MEMORY_ONLY());
  }

  static Contestant.Outcome rate(JavaSparkContext sc, String port, String setting) throws Exception {
    JavaStreamingContext ssc = new JavaStreamingContext(sc, Durations.seconds(1));
    Map<Long, Integer> checkedAt = new ConcurrentHashMap<>();
    linesOf(ssc, port, 1000)
        .flatMap(WordCount::wordsOf)
        .filter(WordCount::isCounted)
        .mapToPair(word -> new Tuple2<>(word, 1))
        .reduceByKey(Integer::sum, 2)
        .foreachRDD((counts, time) -> checkedAt.put(time.milliseconds(), counts.collectAsMap().getOrDefault("lord", 0)));
    List<Map<String, Long>> batches = new CopyOnWriteArrayList<>();
    ssc.addStreamingListener(new StreamingListener() {
      @Override
      public void onBatchCompleted(StreamingListenerBatchCompleted completed) {
        BatchInfo info = completed.batchInfo();
        long timeMs = info.batchTime().milliseconds();
        long delayMs = (Long) info.processingEndTime().get() - timeMs;
        long checked = checkedAt.getOrDefault(timeMs, -1);
        batches.add(Map.of("timeMs", timeMs, "lines", info.numRecords(), "checked", checked, "delayMs", delayMs));
      }
    });
    ssc.start();
    Thread.sleep(RUN_MS);
    List<Map<String, Long>> figures = List.copyOf(batches);
    stop(ssc);
    return new Contestant.Outcome(List.of(), figures);
  }

  static Contestant.Outcome latency(JavaSparkContext sc, String port, String setting) throws Exception {
    int intervalMs = Integer.parseInt(setting);
    JavaStreamingContext ssc = new JavaStreamingContext(sc, Durations.milliseconds(intervalMs));
    List<Long> delaysMs = new ArrayList<>();
    long[] countAndIdSum = {0, 0};
    CountDownLatch finished = new CountDownLatch(1);
    linesOf(ssc, port, intervalMs)
        .map(line -> line.split(" "))
        .map(fields -> new long[] {Long.parseLong(fields[0]), Long.parseLong(fields[1])})
        .foreachRDD(records -> {
          List<long[]> parsed = records.collect();
          long nowMs = System.currentTimeMillis();
          for (long[] record : parsed) {
            countAndIdSum[1] += record[0];
            if (record[0] >= RECORDS_IGNORED) delaysMs.add(nowMs - record[1]);
          }
          if ((countAndIdSum[0] += parsed.size()) >= RECORDS) finished.countDown();
        });
    ssc.start();
    finished.await();
    stop(ssc);
    Collections.sort(delaysMs);
    return new Contestant.Outcome(
        List.of(new Tuple2<>(countAndIdSum[0], countAndIdSum[1])),
        Map.of("p99Ms", delaysMs.get(delaysMs.size() * 99 / 100)));
  }

  /** Leaves no job running and no block in memory, which would slow the next run. */
  private static void stop(JavaStreamingContext ssc) {
    ssc.stop(false, false);
    ssc.sparkContext().cancelAllJobs();
    var blocks = ssc.sparkContext().env().blockManager();
    blocks.getMatchingBlockIds(id -> id.name().startsWith("input-")).foreach(id -> {
      blocks.removeBlock(id, true);
      return null;
    });
  }
}
