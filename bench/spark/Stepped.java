import com.fasterxml.jackson.databind.ObjectReader;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.api.java.Optional;
import org.apache.spark.api.java.function.Function3;
import org.apache.spark.streaming.Durations;
import org.apache.spark.streaming.State;
import org.apache.spark.streaming.StateSpec;
import org.apache.spark.streaming.api.java.JavaDStream;
import org.apache.spark.streaming.api.java.JavaStreamingContext;
import org.apache.spark.streaming.dstream.ConstantInputDStream;
import org.apache.spark.util.ManualClock;
import org.apache.spark.util.Utils;
import scala.Tuple2;
import scala.reflect.ClassTag;

/** DStreams on Spark's manual clock. See support/stepped.mjs. */
final class Stepped {
  static final int BATCHES_IN_A_RUN = 10;
  private static final int PARTITIONS = 2;
  private static final BlockingQueue<Tuple2<Long, Long>> RESULTS = new LinkedBlockingQueue<>();
  private static JavaStreamingContext ssc;

  static String fileAt(String folder, long timeMs) {
    return Path.of(folder, timeMs == 1000 ? "first.txt" : timeMs / 1000 % BATCHES_IN_A_RUN + ".txt").toString();
  }

  /** It is removed when the JVM ends. */
  static String newCheckpoint(String besides) {
    return Utils.createTempDir(Path.of(besides).getParent().toString(), "checkpoint").getPath();
  }

  private static List<Tuple2<Long, Long>> step(
      JavaSparkContext sc, String folder, boolean isCheckpointed, int fillBatches,
      Function<JavaDStream<String>, JavaDStream<Long>> checksumsOf) throws Exception {
    int count = BATCHES_IN_A_RUN + (ssc == null ? fillBatches : 0);
    if (ssc == null) {
      sc.sc().conf().set("spark.streaming.clock", ManualClock.class.getName());
      ssc = new JavaStreamingContext(sc, Durations.seconds(1));
      if (isCheckpointed) ssc.checkpoint(newCheckpoint(folder));
      ClassTag<String> tag = ClassTag.apply(String.class);
      JavaDStream<String> ticks =
          JavaDStream.fromDStream(new ConstantInputDStream<>(ssc.ssc(), sc.sc().emptyRDD(tag), tag), tag);
      JavaDStream<String> lines = ticks.transform((none, time) ->
          JavaSparkContext.fromSparkContext(none.context()).textFile(fileAt(folder, time.milliseconds()), PARTITIONS));
      checksumsOf.apply(lines).foreachRDD((checksums, time) ->
          RESULTS.add(new Tuple2<>(time.milliseconds(), checksums.reduce(Long::sum))));
      ssc.start();
    }
    List<Tuple2<Long, Long>> results = new ArrayList<>();
    while (results.size() < count) {
      ((ManualClock) ssc.ssc().scheduler().clock()).advance(1000);
      results.add(Objects.requireNonNull(RESULTS.poll(2, TimeUnit.MINUTES), "A batch failed."));
    }
    return results;
  }

  static void stop() {
    if (ssc != null) ssc.stop(false, false);
  }

  public static final class Event {
    public String user_id, page_id, ad_id, ad_type, event_type, event_time, ip_address;
  }

  private static final ObjectReader EVENTS = Contestant.JSON.readerFor(Event.class);
  static final Map<String, String> CAMPAIGNS = new HashMap<>();

  static {
    for (int ad = 0; ad < 1000; ad++) CAMPAIGNS.put("00000000-0000-4000-8000-%012d".formatted(ad), "campaign" + ad / 10);
  }

  static List<Tuple2<Long, Long>> adEvents(JavaSparkContext sc, String folder) throws Exception {
    return step(sc, folder, false, 0, lines -> lines
        .map(line -> EVENTS.<Event>readValue(line))
        .filter(event -> event.event_type.equals("view"))
        .mapToPair(event -> new Tuple2<>(Long.parseLong(event.event_time) / 10_000 + "/" + CAMPAIGNS.get(event.ad_id), 1))
        .reduceByKey(Integer::sum, PARTITIONS)
        .map(views -> Pairs.checksum(views._1(), views._2())));
  }

  static List<Tuple2<Long, Long>> slidingWindow(JavaSparkContext sc, String folder) throws Exception {
    return step(sc, folder, true, 30, lines -> lines
        .mapToPair(Pairs::parse)
        .reduceByKeyAndWindow(
            Integer::sum, (a, b) -> a - b, Durations.seconds(30), Durations.seconds(1), PARTITIONS, sum -> sum._2() > 0)
        .map(sum -> Pairs.checksum(sum._1(), sum._2())));
  }

  static List<Tuple2<Long, Long>> mapWithState(JavaSparkContext sc, String folder) throws Exception {
    Function3<String, Optional<Integer>, State<Integer>, Long> addUp = (key, amount, total) -> {
      total.update((total.exists() ? total.get() : 0) + amount.get());
      return Pairs.checksum(key, total.get());
    };
    return step(sc, folder, true, 0, lines ->
        lines.mapToPair(Pairs::parse).mapWithState(StateSpec.function(addUp).numPartitions(PARTITIONS)));
  }
}
