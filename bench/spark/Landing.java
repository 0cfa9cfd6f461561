import org.apache.spark.api.java.function.VoidFunction2;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.streaming.DataStreamWriter;
import org.apache.spark.sql.streaming.Trigger;

/** A whole program that queries a backlog of orders into Parquet. Its arguments are a format, a folder and a query. */
public final class Landing {
  private static final String SCHEMA = "order_id BIGINT, customer STRING, placed_at TIMESTAMP, city STRING, "
      + "status STRING, quantity BIGINT, price DOUBLE, is_gift BOOLEAN, note STRING";

  public static void main(String[] args) throws Exception {
    SparkSession spark = SparkSession.builder()
        .config("spark.ui.enabled", "false")
        .config("spark.log.level", "ERROR")
        // The default of 200 partitions is for a cluster.
        .config("spark.sql.shuffle.partitions", "2")
        .getOrCreate();
    Dataset<Row> orders =
        spark.readStream().format(args[0]).schema(SCHEMA).option("header", true).option("escape", "\"").load(args[1]);
    writerOf(orders, args[2])
        .option("checkpointLocation", "checkpoint")
        .trigger(Trigger.AvailableNow())
        .start()
        .awaitTermination();
    spark.stop();
  }

  /** The file sink refuses an aggregate that has no watermark, so that runs on each batch, as it does in Millrace. */
  private static DataStreamWriter<Row> writerOf(Dataset<Row> orders, String query) {
    VoidFunction2<Dataset<Row>, Long> save = (batch, id) -> run(query, batch).write().parquet("out/orders-" + id);
    if (query.contains("GROUP BY")) return orders.writeStream().foreachBatch(save);
    return run(query, orders).writeStream().format("parquet").option("path", "out");
  }

  private static Dataset<Row> run(String query, Dataset<Row> batch) {
    batch.createOrReplaceTempView("batch");
    return batch.sparkSession().sql(query);
  }
}
