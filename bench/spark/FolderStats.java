import static org.apache.spark.sql.functions.col;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.util.StatCounter;
import scala.Tuple2;

final class FolderStats {
  private static final int STEP = 25;
  // Spark SQL holds the Avro reader. The spark-avro package gives it the short name "avro".
  private static final String AVRO = "org.apache.spark.sql.avro.AvroFileFormat";

  static List<Tuple2<String, Object>> run(JavaSparkContext sc, String path) {
    // The default of 200 partitions is for a cluster.
    SparkSession spark =
        SparkSession.builder().config("spark.sql.shuffle.partitions", sc.defaultParallelism()).getOrCreate();
    // One query, which decodes one field. The users are few, so the rest is quicker on the driver than as more jobs.
    List<Row> users = spark.read().format(AVRO).schema("mailFields map<string, string>").load(path)
        .select(col("mailFields").getItem("UserName").as("user"), col("mailFields").getItem("FolderName").as("folder"))
        .where(col("folder").isNotNull())
        .distinct()
        .groupBy("user")
        .count()
        .collectAsList();

    StatCounter stats = new StatCounter();
    users.forEach(user -> stats.merge(user.getLong(1)));
    int[] histogram = new int[(int) stats.max() / STEP + 1];
    users.forEach(user -> histogram[(int) user.getLong(1) / STEP]++);
    Comparator<Row> mostFirst =
        Comparator.<Row>comparingLong(user -> -user.getLong(1)).thenComparing(user -> user.getString(0));

    List<Tuple2<String, Object>> result = new ArrayList<>();
    Map.of("count", (double) stats.count(), "mean", stats.mean(), "stdev", stats.popStdev(), "min", stats.min(),
            "max", stats.max())
        .forEach((figure, value) -> result.add(new Tuple2<>(figure, String.format(Locale.ROOT, "%.6f", value))));
    for (int step = 0; step < histogram.length; step++) result.add(new Tuple2<>("from " + step * STEP, histogram[step]));
    result.add(new Tuple2<>("top", users.stream().min(mostFirst).orElseThrow().getString(0)));
    return result;
  }
}
