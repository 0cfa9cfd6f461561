import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FsShell;
import org.apache.hadoop.hdfs.HdfsConfiguration;
import org.apache.hadoop.hdfs.MiniDFSCluster;
import org.apache.hadoop.hdfs.MiniDFSNNTopology;

/**
 * Runs HDFS until its input closes. The arguments are a folder, the two RPC ports and the two web ports. A line of input
 * is "fail over", or the arguments of `hdfs dfs` with tabs between them.
 */
public final class MiniHdfs {
  private static final String SERVICE = "mini";

  public static void main(String[] args) {
    try {
      run(args);
    } catch (Throwable error) {
      error.printStackTrace();
    }
    Runtime.getRuntime().halt(1);
  }

  private static void run(String[] args) throws Exception {
    Configuration client = new Configuration(false);
    client.set("fs.defaultFS", "hdfs://" + SERVICE);
    client.set("dfs.nameservices", SERVICE);
    client.set("dfs.ha.namenodes." + SERVICE, "nn0,nn1");
    client.set(
        "dfs.client.failover.proxy.provider." + SERVICE,
        "org.apache.hadoop.hdfs.server.namenode.ha.ConfiguredFailoverProxyProvider");
    client.set("dfs.replication", "1");
    MiniDFSNNTopology.NSConf service = new MiniDFSNNTopology.NSConf(SERVICE);
    for (int node = 0; node < 2; node++) {
      int rpcPort = Integer.parseInt(args[1 + node]);
      int webPort = Integer.parseInt(args[3 + node]);
      service.addNN(new MiniDFSNNTopology.NNConf("nn" + node).setIpcPort(rpcPort).setHttpPort(webPort));
      client.set("dfs.namenode.rpc-address." + SERVICE + ".nn" + node, "127.0.0.1:" + rpcPort);
      client.set("dfs.namenode.http-address." + SERVICE + ".nn" + node, "127.0.0.1:" + webPort);
    }
    try (OutputStream file = Files.newOutputStream(Path.of(args[0], "conf", "core-site.xml"))) {
      client.writeXml(file);
    }

    Configuration conf = new HdfsConfiguration();
    client.forEach(entry -> conf.set(entry.getKey(), entry.getValue()));
    // Small, so that tests meet several blocks and several pages.
    conf.set("dfs.blocksize", "1m");
    conf.set("dfs.ls.limit", "100");
    MiniDFSCluster cluster = new MiniDFSCluster.Builder(conf, Path.of(args[0], "data").toFile())
        .nnTopology(new MiniDFSNNTopology().addNameservice(service))
        .build();
    int active = 1;
    cluster.transitionToActive(active);
    cluster.waitActive();
    System.out.println("HDFS is ready");

    client.forEach(entry -> conf.set(entry.getKey(), entry.getValue()));
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    for (String line; (line = input.readLine()) != null; ) {
      if (line.equals("fail over")) {
        cluster.transitionToStandby(active);
        cluster.transitionToActive(active = 1 - active);
        System.out.println("HDFS is ready");
      } else {
        System.out.println("The command ended with " + new FsShell(conf).run(line.split("\t")));
      }
    }
  }
}
