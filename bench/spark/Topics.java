import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.api.java.function.VoidFunction2;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Encoders;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.streaming.Trigger;
import scala.Tuple2;

/** Word count on Spark's Kafka source. A path is the brokers, a slash and the topic. */
final class Topics {
  static List<Tuple2<String, Long>> withFunctions(JavaSparkContext sc, String path) throws Exception {
    return drain(path, lines -> lines.as(Encoders.STRING()).javaRDD()
        .flatMap(WordCount::wordsOf)
        .filter(WordCount::isCounted)
        .mapToPair(word -> new Tuple2<>(word, 1L))
        .reduceByKey(Long::sum, sc.defaultParallelism())
        .collect());
  }

  static List<Tuple2<String, Long>> withSql(JavaSparkContext sc, String path) throws Exception {
    return drain(path, Frames::countWords);
  }

  private static List<Tuple2<String, Long>> drain(
      String path, Function<Dataset<Row>, List<Tuple2<String, Long>>> countWords) throws Exception {
    Map<String, Long> totals = new HashMap<>();
    VoidFunction2<Dataset<Row>, Long> addUp = (lines, id) ->
        countWords.apply(lines).forEach(count -> totals.merge(count._1(), count._2(), Long::sum));
    Frames.spark().readStream().format("kafka")
        .option("kafka.bootstrap.servers", path.split("/")[0])
        .option("subscribe", path.split("/")[1])
        .option("startingOffsets", "earliest")
        // The default of 500 records a poll is for low latency.
        .option("kafka.max.poll.records", 20_000)
        .load()
        .selectExpr("string(value) AS value")
        .writeStream()
        .trigger(Trigger.AvailableNow())
        .foreachBatch(addUp)
        .start()
        .awaitTermination();
    return totals.entrySet().stream().map(total -> new Tuple2<>(total.getKey(), total.getValue())).toList();
  }
}
