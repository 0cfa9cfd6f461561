package org.apache.spark.millrace

import java.io.{BufferedReader, IOException, InputStreamReader}
import java.net.Socket
import java.nio.charset.StandardCharsets.UTF_8
import java.util.concurrent.LinkedBlockingQueue

import scala.util.control.NonFatal

import org.apache.spark.{SparkConf, SparkContext}

/** The main class that spark-submit starts. It exits when its connection to Millrace's driver closes. */
object Bridge {
  private val MaxShutdownMs = 15000
  private val JvmOverheadMib = 384

  /** Millrace limits the size of results itself, and Spark frees a shuffle only once its RDD is garbage-collected. */
  private val Defaults = Map("spark.driver.maxResultSize" -> "0", "spark.cleaner.periodicGC.interval" -> "1min")

  @volatile private var channel: Channel = _

  /**
   * Sends a message to Millrace's driver. A write error is ignored, since the reader thread handles a lost connection.
   */
  def send(kind: String, fields: (String, Any)*)(parts: Array[Byte]*): Unit =
    try channel.send(kind, fields: _*)(parts: _*)
    catch { case _: IOException => }

  def main(args: Array[String]): Unit = {
    // The secret arrives on standard input, since any user of a machine can read a command line.
    val Array(port, secret) = new BufferedReader(new InputStreamReader(System.in, UTF_8)).readLine().split(" ")
    val socket = new Socket("127.0.0.1", port.toInt)
    socket.setTcpNoDelay(true)
    socket.getOutputStream.write(secret.getBytes(UTF_8))
    channel = new Channel(socket.getInputStream, socket.getOutputStream)

    // Read from the start, so that a driver that dies while Spark connects is noticed too.
    val inbox = new LinkedBlockingQueue[Message](16)
    Channel.inBackground("reader") {
      channel.messages.foreach(inbox.put)
      end()
    }
    try serve(inbox)
    catch {
      case error: Throwable =>
        error.printStackTrace()
        send("fatal", "message" -> describe(error))()
        end()
    }
  }

  def describe(error: Throwable): String =
    Iterator.iterate(error)(_.getCause).takeWhile(_ != null).map(each => Option(each.getMessage).getOrElse(each.toString))
      .map(_.linesIterator.take(1).mkString).toVector.distinct.mkString(" Caused by: ")

  /** Spark's shutdown hooks end the application and remove its files. */
  def end(): Unit = {
    Channel.inBackground("halt") {
      Thread.sleep(MaxShutdownMs)
      Runtime.getRuntime.halt(1)
    }
    System.exit(0)
  }

  private def serve(inbox: LinkedBlockingQueue[Message]): Unit = {
    val conf = new SparkConf()
    for ((key, value) <- Defaults) conf.setIfMissing(key, value)
    // YARN and Kubernetes kill a container that takes more than it asked for, and Node is outside the JVM's heap.
    val nodeMib = conf.getInt("spark.executor.cores", 1) * conf.getInt("spark.millrace.mibPerCore", 0)
    conf.setIfMissing("spark.executor.memoryOverhead", s"${JvmOverheadMib + nodeMib}m")
    // A listener that is added later would miss the first executors.
    val listeners = conf.getOption("spark.extraListeners").filter(_.nonEmpty).toSeq :+ classOf[ClusterListener].getName
    val sc = new SparkContext(conf.set("spark.extraListeners", listeners.mkString(",")))
    if (!conf.contains("spark.log.level")) sc.setLogLevel("WARN")
    val graph = new StageGraph(sc)
    val jobs = new Jobs(sc)
    val hosts = new HostDirectory(sc.env.rpcEnv)
    send("connected", "version" -> sc.version, "applicationId" -> sc.applicationId, "uiUrl" -> sc.uiWebUrl,
      "maxAttempts" -> conf.getInt("spark.task.maxFailures", 4))()

    while (true) {
      val message = inbox.take()
      message.kind match {
        case "ship" => graph.ship(message)
        case "blob" => graph.addBlob(message)
        case "task" => graph.addTask(message)
        case "stage" => graph.addStage(message)
        case "release" => graph.release(message)
        case "cancel" => jobs.cancel(message.int("jobId"))
        case "close" => hosts.closeAll()
        case "job" =>
          try jobs.start(message, graph.stageOf(message))
          catch { case NonFatal(error) => jobs.fail(message.int("jobId"), error) }
      }
    }
  }
}
