import java.io.Serializable;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

final class LogisticRegression {
  private static final int DIMENSIONS = 10;
  private static final int ITERATIONS = 10;

  // Not a record: Spark cannot estimate the size of one.
  static final class Point implements Serializable {
    final double label;
    final double[] features;

    Point(String line) {
      double[] numbers = Arrays.stream(line.split(" ")).mapToDouble(Double::parseDouble).toArray();
      label = numbers[0];
      features = Arrays.copyOfRange(numbers, 1, numbers.length);
    }
  }

  private static JavaRDD<Point> points;
  private static long count;

  private static double[] addGradient(double[] gradient, Point point, double[] weights) {
    double margin = 0;
    for (int axis = 0; axis < point.features.length; axis++) margin += weights[axis] * point.features[axis];
    double scale = (1 / (1 + Math.exp(-point.label * margin)) - 1) * point.label;
    for (int axis = 0; axis < point.features.length; axis++) gradient[axis] += scale * point.features[axis];
    return gradient;
  }

  static List<Tuple2<Integer, Long>> run(JavaSparkContext sc, String path) {
    if (points == null) {
      // One task for each core, as objects on the heap: the quickest way to go over them again.
      points = sc.textFile(path).map(Point::new).coalesce(sc.defaultParallelism()).cache();
      count = points.count();
    }
    double[] weights = new double[DIMENSIONS];
    for (int iteration = 0; iteration < ITERATIONS; iteration++) {
      double[] gradient = points.aggregate(
          new double[DIMENSIONS],
          (sum, point) -> addGradient(sum, point, weights),
          (a, b) -> IntStream.range(0, DIMENSIONS).mapToDouble(axis -> a[axis] + b[axis]).toArray());
      for (int axis = 0; axis < DIMENSIONS; axis++) weights[axis] -= gradient[axis] / count;
    }
    return IntStream.range(0, DIMENSIONS).mapToObj(axis -> new Tuple2<>(axis, Math.round(weights[axis] * 1e6))).toList();
  }
}
