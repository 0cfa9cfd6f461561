import java.util.List;
import org.apache.spark.sql.SparkSession;
import scala.Tuple2;

/** The queries of ../workloads/sql.mjs. */
final class Sales {
  static final Contestant.Workload FILTER = query(
      "SELECT id AS k, product AS v FROM sales WHERE cents > 50000 AND quantity = 7 AND day >= DATE '2024-07-01'");
  static final Contestant.Workload GROUP = query(
      "SELECT product AS k, sum(quantity * cents) AS v FROM sales GROUP BY product");
  static final Contestant.Workload JOIN = query(
      "SELECT region AS k, sum(cents) AS v FROM sales JOIN customers ON customer = customers.id GROUP BY region");

  private static Contestant.Workload query(String text) {
    return (sc, path) -> {
      SparkSession spark = SparkSession.builder().getOrCreate();
      // Opening a table costs Spark a job, so it opens only those that the query names.
      for (String table : List.of("sales", "customers")) {
        if (text.contains(table)) spark.read().parquet(path + "/" + table).createOrReplaceTempView(table);
      }
      return spark.sql(text).collectAsList().stream().map(row -> new Tuple2<>(row.get(0), row.get(1))).toList();
    };
  }
}
