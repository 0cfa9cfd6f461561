import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.regex.Pattern;
import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

final class WordCount {
  private static final Pattern NOT_LETTERS = Pattern.compile("[^a-z]+");
  private static final Set<String> STOP_WORDS = new HashSet<>(List.of("", "the", "and"));

  static List<Tuple2<String, Integer>> run(JavaSparkContext sc, String path) {
    // Left to itself, Spark cuts 90 MB into three splits, and one of two cores idles through the third.
    return sc.textFile(path, 2 * sc.defaultParallelism())
        .flatMap(line -> Arrays.asList(NOT_LETTERS.split(line.toLowerCase(Locale.ROOT))).iterator())
        .filter(word -> !STOP_WORDS.contains(word))
        .mapToPair(word -> new Tuple2<>(word, 1))
        .reduceByKey(Integer::sum, sc.defaultParallelism())
        .collect();
  }
}
