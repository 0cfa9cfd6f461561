import java.util.ArrayList;
import java.util.List;
import org.apache.spark.api.java.JavaPairRDD;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

/** The workloads on `key,value` lines. See support/pairs.mjs. */
final class Pairs {
  /** As many as Millrace picks for these inputs, and few enough keys in each that nothing spills. */
  private static final int PARTITIONS = 6;

  static Tuple2<String, Integer> parse(String line) {
    int comma = line.indexOf(',');
    return new Tuple2<>(line.substring(0, comma), Integer.parseInt(line, comma + 1, line.length(), 10));
  }

  static long checksum(String key, long value) {
    return (value % 1009) * key.charAt(key.length() - 1) + key.length();
  }

  private static JavaPairRDD<String, Integer> pairsIn(JavaSparkContext sc, String path) {
    return sc.textFile(path, PARTITIONS).mapToPair(Pairs::parse);
  }

  private static List<Tuple2<String, Long>> total(JavaRDD<Long> checksums) {
    return List.of(new Tuple2<>("checksum", checksums.reduce(Long::sum)));
  }

  static List<Tuple2<String, Long>> reduce(JavaSparkContext sc, String path) {
    return total(pairsIn(sc, path).reduceByKey(Integer::sum, PARTITIONS).map(sum -> checksum(sum._1(), sum._2())));
  }

  static List<Tuple2<String, Long>> group(JavaSparkContext sc, String path) {
    return total(pairsIn(sc, path).groupByKey(PARTITIONS).map(group -> {
      int least = Integer.MAX_VALUE;
      int most = Integer.MIN_VALUE;
      for (int value : group._2()) {
        least = Math.min(least, value);
        most = Math.max(most, value);
      }
      return checksum(group._1(), most - least);
    }));
  }

  static List<Tuple2<String, Long>> join(JavaSparkContext sc, String paths) {
    String[] sides = paths.split(",");
    return total(pairsIn(sc, sides[0])
        .join(pairsIn(sc, sides[1]), PARTITIONS)
        .map(joined -> checksum(joined._1(), joined._2()._1() + joined._2()._2())));
  }

  static List<Tuple2<String, Integer>> sort(JavaSparkContext sc, String path) {
    return ranked(pairsIn(sc, path).sortByKey(true, PARTITIONS).filter(pair -> pair._2() % 1000 == 0).keys().collect());
  }

  static List<Tuple2<String, Integer>> ranked(List<String> keys) {
    List<Tuple2<String, Integer>> ranks = new ArrayList<>();
    for (String key : keys) ranks.add(new Tuple2<>(key, ranks.size()));
    return ranks;
  }
}
