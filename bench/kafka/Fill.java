import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.Map;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/** Takes brokers, a topic and a count, and sends so many messages: the lines of its input, over and over. */
public final class Fill {
  public static void main(String[] args) throws Exception {
    String[] lines = new String(System.in.readAllBytes(), UTF_8).split("\n");
    Map<String, Object> settings = Map.of("bootstrap.servers", args[0], "batch.size", 65536, "linger.ms", 100);
    try (var producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer())) {
      int partitions = producer.partitionsFor(args[1]).size();
      for (int at = 0, count = Integer.parseInt(args[2]); at < count; at++) {
        producer.send(new ProducerRecord<>(args[1], at % partitions, null, lines[at % lines.length]));
      }
    }
  }
}
