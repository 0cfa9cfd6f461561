import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Map.entry;

import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import org.apache.spark.SparkConf;
import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

/** Spark's process in the benchmark. See support/contestants.mjs for what it reads and writes. */
public final class Contestant {
  record Outcome(List<? extends Tuple2<?, ?>> pairs, Object figures) {}

  interface Measured {
    Outcome measure(JavaSparkContext sc, String path, String setting) throws Exception;
  }

  interface Workload extends Measured {
    List<? extends Tuple2<?, ?>> run(JavaSparkContext sc, String path) throws Exception;

    default Outcome measure(JavaSparkContext sc, String path, String setting) throws Exception {
      return new Outcome(run(sc, path), Map.of());
    }
  }

  /** By the peer's role and the workload's name. Each is looked up late, so that a launch loads only what it runs. */
  private static Measured workloadOf(String key) {
    return switch (key) {
      case "spark word-count", "spark launch", "spark peak-memory" -> (Workload) WordCount::run;
      case "spark grep" -> (Workload) WordCount::grep;
      case "spark reduce-by-key" -> (Workload) Pairs::reduce;
      case "spark group-by-key" -> (Workload) Pairs::group;
      case "spark join" -> (Workload) Pairs::join;
      case "spark sort-by-key" -> (Workload) Pairs::sort;
      case "spark logistic-regression" -> (Workload) LogisticRegression::run;
      case "spark folder-stats" -> (Workload) FolderStats::run;
      case "spark socket-rate" -> Sockets::rate;
      case "spark latency" -> Sockets::latency;
      case "spark ad-events" -> (Workload) Stepped::adEvents;
      case "spark sliding-window" -> (Workload) Stepped::slidingWindow;
      case "spark map-with-state" -> (Workload) Stepped::mapWithState;
      case "spark-sql word-count" -> (Workload) Frames::wordCount;
      case "spark-sql grep" -> (Workload) Frames::grep;
      case "spark-sql reduce-by-key" -> (Workload) Frames::reduce;
      case "spark-sql join" -> (Workload) Frames::join;
      case "spark-sql sort-by-key" -> (Workload) Frames::sort;
      case "spark-sql sql-filter" -> Sales.FILTER;
      case "spark-sql sql-group" -> Sales.GROUP;
      case "spark-sql sql-join" -> Sales.JOIN;
      case "structured-streaming ad-events" -> (Workload) Structured::adEvents;
      case "structured-streaming small-files" -> (Workload) Structured::smallFiles;
      case "spark kafka-word-count" -> (Workload) Topics::withFunctions;
      case "structured-streaming kafka-word-count" -> (Workload) Topics::withSql;
      default -> throw new IllegalArgumentException("There is no workload for " + key);
    };
  }

  private static final Map<String, String> NAMES = Map.ofEntries(
      entry("spark", "Spark"), entry("spark-sql", "Spark SQL"), entry("structured-streaming", "Structured Streaming"));
  static final ObjectMapper JSON = new ObjectMapper();

  public static void main(String[] args) throws Exception {
    String role = args[0];
    SparkConf conf = new SparkConf()
        .setAppName("benchmark")
        .set("spark.serializer", "org.apache.spark.serializer.KryoSerializer")
        .set("spark.ui.enabled", "false")
        // The default of 200 partitions is for a cluster.
        .set("spark.sql.shuffle.partitions", "2");
    try (JavaSparkContext sc = new JavaSparkContext(conf)) {
      sc.setLogLevel("ERROR");
      String label = NAMES.get(role) + " " + sc.version() + " " + sc.master() + ", Java " + Runtime.version().feature();
      System.out.println(JSON.writeValueAsString(Map.of("label", label)));
      BufferedReader requests = new BufferedReader(new InputStreamReader(System.in, UTF_8));
      for (String request; (request = requests.readLine()) != null; ) {
        String[] fields = request.split("\t", -1);
        System.out.println(time(workloadOf(role + " " + fields[1]), sc, fields[2], fields[3]));
      }
      Stepped.stop();
    }
    // A stream's threads would keep the JVM alive.
    System.exit(0);
  }

  private static String time(Measured workload, JavaSparkContext sc, String path, String setting) throws Exception {
    long startedAt = System.nanoTime();
    Outcome outcome = workload.measure(sc, path, setting);
    double ms = (System.nanoTime() - startedAt) / 1e6;
    long peakBytes = peakBytes();

    MessageDigest sha256 = MessageDigest.getInstance("SHA-256");
    outcome.pairs().stream()
        .map(pair -> pair._1() + "\t" + pair._2() + "\n")
        .sorted()
        .forEachOrdered(line -> sha256.update(line.getBytes(UTF_8)));
    String digest = HexFormat.of().formatHex(sha256.digest());
    return JSON.writeValueAsString(Map.of(
        "ms", ms, "peakBytes", peakBytes, "records", outcome.pairs().size(), "digest", digest,
        "figures", outcome.figures()));
  }

  /** The most that this process has had resident. Only Linux says. */
  private static long peakBytes() throws IOException {
    Path status = Path.of("/proc/self/status");
    if (!Files.exists(status)) return 0;
    String line = Files.readAllLines(status).stream().filter(each -> each.startsWith("VmHWM")).findFirst().get();
    return 1024 * Long.parseLong(line.replaceAll("\\D", ""));
  }
}
