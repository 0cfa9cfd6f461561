import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.yarn.conf.YarnConfiguration;
import org.apache.hadoop.yarn.server.MiniYARNCluster;

/** Runs a resource manager and two node managers on loopback, and writes a client's yarn-site.xml to args[0]. */
public final class MiniYarn {
  private static final int NODE_MANAGERS = 2;
  private static final int MAX_STARTUP_MS = 120_000;

  public static void main(String[] args) {
    try {
      run(Path.of(args[0]));
    } catch (Throwable error) {
      error.printStackTrace();
      // Hadoop's timers would keep the JVM alive.
      Runtime.getRuntime().halt(1);
    }
  }

  private static void run(Path confFolder) throws Exception {
    YarnConfiguration conf = new YarnConfiguration();
    conf.set(YarnConfiguration.RM_BIND_HOST, "127.0.0.1");
    conf.set(YarnConfiguration.NM_BIND_HOST, "127.0.0.1");
    conf.setBoolean(YarnConfiguration.NM_DISK_HEALTH_CHECK_ENABLE, false);
    conf.setBoolean(YarnConfiguration.NM_VMEM_CHECK_ENABLED, false);
    conf.set("yarn.scheduler.capacity.root.queues", "default");
    conf.set("yarn.scheduler.capacity.root.default.capacity", "100");

    MiniYARNCluster cluster = new MiniYARNCluster("millrace", NODE_MANAGERS, 1, 1);
    cluster.init(conf);
    cluster.start();
    Runtime.getRuntime().addShutdownHook(new Thread(cluster::stop));
    if (!cluster.waitForNodeManagersToConnect(MAX_STARTUP_MS)) System.exit(1);

    Configuration client = new Configuration(false);
    for (String key : new String[] {
      YarnConfiguration.RM_ADDRESS, YarnConfiguration.RM_SCHEDULER_ADDRESS, YarnConfiguration.RM_WEBAPP_ADDRESS
    }) {
      client.set(key, cluster.getConfig().get(key));
    }
    try (OutputStream file = Files.newOutputStream(confFolder.resolve("yarn-site.xml"))) {
      client.writeXml(file);
    }
    System.out.println("YARN is ready");
    Thread.currentThread().join();
  }
}
