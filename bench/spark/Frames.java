import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.sum;

import java.util.List;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import scala.Tuple2;

/** The batch workloads as a user of Spark SQL would write them. */
final class Frames {
  static SparkSession spark() {
    return SparkSession.builder().getOrCreate();
  }

  /** The sum of Pairs.checksum over the columns `key` and `value`. */
  static long checksumOf(Dataset<Row> pairs) {
    return pairs.selectExpr("sum((value % 1009) * ascii(right(key, 1)) + length(key))").first().getLong(0);
  }

  static List<Tuple2<String, Long>> countWords(Dataset<Row> lines) {
    return lines.selectExpr("explode(split(lower(value), '[^a-z]+')) AS word")
        .where("word NOT IN ('', 'the', 'and')")
        .groupBy("word")
        .count()
        .collectAsList()
        .stream()
        .map(row -> new Tuple2<>(row.getString(0), row.getLong(1)))
        .toList();
  }

  private static Dataset<Row> pairsIn(String path) {
    // As many partitions as the RDD jobs have.
    spark().conf().set("spark.sql.shuffle.partitions", 6);
    return spark().read().schema("key STRING, value INT").csv(path);
  }

  static List<Tuple2<String, Long>> wordCount(JavaSparkContext sc, String path) {
    return countWords(spark().read().text(path));
  }

  static List<Tuple2<String, Long>> grep(JavaSparkContext sc, String path) {
    return List.of(new Tuple2<>("lines", spark().read().text(path).where(col("value").contains("Jerusalem")).count()));
  }

  static List<Tuple2<String, Long>> reduce(JavaSparkContext sc, String path) {
    return List.of(new Tuple2<>("checksum", checksumOf(pairsIn(path).groupBy("key").agg(sum("value").as("value")))));
  }

  static List<Tuple2<String, Long>> join(JavaSparkContext sc, String paths) {
    String[] sides = paths.split(",");
    Dataset<Row> joined = pairsIn(sides[0]).join(pairsIn(sides[1]).withColumnRenamed("value", "other"), "key");
    return List.of(new Tuple2<>("checksum", checksumOf(joined.selectExpr("key", "value + other AS value"))));
  }

  static List<Tuple2<String, Integer>> sort(JavaSparkContext sc, String path) {
    // The sample is taken from the RDD, since the optimiser would take it before the sort.
    return Pairs.ranked(pairsIn(path).orderBy("key").javaRDD()
        .filter(row -> row.getInt(1) % 1000 == 0)
        .map(row -> row.getString(0))
        .collect());
  }
}
