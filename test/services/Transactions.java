import java.util.Map;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/** Takes brokers, a topic and steps such as "a:begin", "a:commit", "a:abort" or "a:VALUE", for a producer named a. */
public final class Transactions {
  public static void main(String[] args) throws Exception {
    Map<String, KafkaProducer<String, String>> producers = new java.util.HashMap<>();
    for (String step : java.util.Arrays.copyOfRange(args, 2, args.length)) {
      String[] parts = step.split(":");
      KafkaProducer<String, String> producer = producers.computeIfAbsent(parts[0], name -> {
        Map<String, Object> settings = Map.of("bootstrap.servers", args[0], "transactional.id", args[1] + name);
        KafkaProducer<String, String> made = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer());
        made.initTransactions();
        return made;
      });
      switch (parts[1]) {
        case "begin" -> producer.beginTransaction();
        case "commit" -> producer.commitTransaction();
        case "abort" -> producer.abortTransaction();
        default -> producer.send(new ProducerRecord<>(args[1], parts[1])).get();
      }
    }
    // A transaction that is still open stays so.
    Runtime.getRuntime().halt(0);
  }
}
