import java.util.Arrays;
import java.util.HashSet;
import java.util.Iterator;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.regex.Pattern;
import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

final class WordCount {
  private static final Pattern NOT_LETTERS = Pattern.compile("[^a-z]+");
  private static final Set<String> STOP_WORDS = new HashSet<>(List.of("", "the", "and"));

  static Iterator<String> wordsOf(String line) {
    return Arrays.asList(NOT_LETTERS.split(line.toLowerCase(Locale.ROOT))).iterator();
  }

  static boolean isCounted(String word) {
    return !STOP_WORDS.contains(word);
  }

  static List<Tuple2<String, Integer>> run(JavaSparkContext sc, String path) {
    // Left to itself, Spark may make an odd number of splits, and one of two cores idles through the last.
    return sc.textFile(path, 2 * sc.defaultParallelism())
        .flatMap(WordCount::wordsOf)
        .filter(WordCount::isCounted)
        .mapToPair(word -> new Tuple2<>(word, 1))
        .reduceByKey(Integer::sum, sc.defaultParallelism())
        .collect();
  }

  static List<Tuple2<String, Long>> grep(JavaSparkContext sc, String path) {
    return List.of(new Tuple2<>("lines", sc.textFile(path).filter(line -> line.contains("Jerusalem")).count()));
  }
}
