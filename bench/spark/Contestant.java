import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.security.MessageDigest;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import org.apache.spark.SparkConf;
import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

/** Spark's process in the benchmark. See support/contestants.mjs for what it reads and writes. */
public final class Contestant {
  interface Workload {
    List<? extends Tuple2<?, ?>> run(JavaSparkContext sc, String path);
  }

  private static final Map<String, Workload> WORKLOADS =
      Map.of("word-count", WordCount::run, "folder-stats", FolderStats::run);

  public static void main(String[] args) throws Exception {
    SparkConf conf = new SparkConf()
        .setAppName("benchmark")
        .set("spark.serializer", "org.apache.spark.serializer.KryoSerializer")
        .set("spark.ui.enabled", "false");
    try (JavaSparkContext sc = new JavaSparkContext(conf)) {
      sc.setLogLevel("WARN");
      int javaVersion = Runtime.version().feature();
      System.out.println("{\"label\":\"Spark " + sc.version() + " " + sc.master() + ", Java " + javaVersion + "\"}");
      BufferedReader requests = new BufferedReader(new InputStreamReader(System.in, UTF_8));
      for (String request; (request = requests.readLine()) != null; ) {
        String[] fields = request.split("\t");
        System.out.println(time(WORKLOADS.get(fields[1]), sc, fields[2]));
      }
    }
  }

  private static String time(Workload workload, JavaSparkContext sc, String path) throws Exception {
    long startedAt = System.nanoTime();
    List<? extends Tuple2<?, ?>> pairs = workload.run(sc, path);
    double ms = (System.nanoTime() - startedAt) / 1e6;

    MessageDigest sha256 = MessageDigest.getInstance("SHA-256");
    pairs.stream()
        .map(pair -> pair._1() + "\t" + pair._2() + "\n")
        .sorted()
        .forEachOrdered(line -> sha256.update(line.getBytes(UTF_8)));
    String digest = HexFormat.of().formatHex(sha256.digest());
    return "{\"ms\":" + ms + ",\"records\":" + pairs.size() + ",\"digest\":\"" + digest + "\"}";
  }
}
