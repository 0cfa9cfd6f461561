import static org.apache.spark.sql.functions.broadcast;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.api.java.function.VoidFunction2;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.RowFactory;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.streaming.Trigger;
import org.apache.spark.sql.types.StructType;
import scala.Tuple2;

/** The streaming workloads on files, as a user of Structured Streaming would write them. */
final class Structured {
  static List<Tuple2<String, Long>> smallFiles(JavaSparkContext sc, String folder) throws Exception {
    SparkSession spark = Frames.spark();
    // By default it runs a task to list each file, and puts only 32 files in a partition.
    spark.conf().set("spark.sql.sources.parallelPartitionDiscovery.threshold", 1_000_000);
    spark.conf().set("spark.sql.files.openCostInBytes", 8192);
    Map<String, Long> totals = new HashMap<>();
    VoidFunction2<Dataset<Row>, Long> addUp = (lines, id) ->
        Frames.countWords(lines).forEach(count -> totals.merge(count._1(), count._2(), Long::sum));
    spark.readStream().text(folder).writeStream()
        .option("checkpointLocation", Stepped.newCheckpoint(folder))
        .trigger(Trigger.AvailableNow())
        .foreachBatch(addUp)
        .start()
        .awaitTermination();
    return totals.entrySet().stream().map(total -> new Tuple2<>(total.getKey(), total.getValue())).toList();
  }

  private static final BlockingQueue<Long> CHECKSUMS = new LinkedBlockingQueue<>();
  private static Path landing;
  private static long timeMs;

  static List<Tuple2<Long, Long>> adEvents(JavaSparkContext sc, String folder) throws Exception {
    if (landing == null) startAdEvents(folder);
    List<Tuple2<Long, Long>> results = new ArrayList<>();
    while (results.size() < Stepped.BATCHES_IN_A_RUN) {
      timeMs += 1000;
      Files.createLink(landing.resolve(timeMs + ".json"), Path.of(Stepped.fileAt(folder, timeMs)));
      results.add(new Tuple2<>(timeMs, CHECKSUMS.take()));
    }
    return results;
  }

  private static void startAdEvents(String folder) throws Exception {
    SparkSession spark = Frames.spark();
    landing = Path.of(Stepped.newCheckpoint(folder));
    List<Row> ads = Stepped.CAMPAIGNS.entrySet().stream().map(ad -> RowFactory.create(ad.getKey(), ad.getValue())).toList();
    Dataset<Row> campaigns = spark.createDataFrame(ads, StructType.fromDDL("ad_id STRING, campaign STRING"));
    VoidFunction2<Dataset<Row>, Long> countViews = (events, id) -> CHECKSUMS.add(Frames.checksumOf(events
        .where("event_type = 'view'")
        .join(broadcast(campaigns), "ad_id")
        .selectExpr("concat(bigint(event_time) DIV 10000, '/', campaign) AS key")
        .groupBy("key")
        .count()
        .withColumnRenamed("count", "value")));
    spark.readStream().schema("ad_id STRING, event_type STRING, event_time STRING").json(landing.toString())
        .writeStream()
        .option("checkpointLocation", Stepped.newCheckpoint(folder))
        .foreachBatch(countViews)
        .start();
  }
}
