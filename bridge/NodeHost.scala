package org.apache.spark.millrace

import java.io.{BufferedReader, File, IOException, InputStreamReader}
import java.nio.charset.StandardCharsets.UTF_8
import java.util.concurrent.{CompletableFuture, ExecutionException, TimeUnit, TimeoutException}
import java.util.concurrent.atomic.AtomicLong

import scala.collection.concurrent.TrieMap
import scala.collection.mutable
import scala.util.Try

import org.apache.spark.{SPARK_VERSION, SparkEnv, TaskContext}
import org.apache.spark.broadcast.Broadcast
import org.apache.spark.util.{ShutdownHookManager, Utils, VersionUtils}

/** An executor's one Node process, which has a worker thread for each task. It ends when its input closes. */
final class NodeHost private (command: Seq[String]) {
  import NodeHost._

  // The channel moves to descriptors 3 and 4, so that whatever a job prints goes to the executor's log.
  private val redirected = Seq("/bin/sh", "-c", """exec "$@" 3<&0 4>&1 0</dev/null 1>&2""", "sh") ++ command
  private val process = new ProcessBuilder(redirected: _*).start()
  private val channel = new Channel(process.getInputStream, process.getOutputStream)
  private val waiting = TrieMap[Long, CompletableFuture[Message]]()
  private val blobsSent = mutable.Set[String]()
  private var releasesSent = 0L
  @volatile private var lastLines = Vector[String]()
  @volatile private var death: Option[Exception] = None

  private val logger = Channel.inBackground("node-log") {
    val lines = new BufferedReader(new InputStreamReader(process.getErrorStream, UTF_8))
    for (line <- Iterator.continually(lines.readLine()).takeWhile(_ != null)) {
      System.err.println(line)
      lastLines = (lastLines :+ line.take(500)).takeRight(20)
    }
  }

  Channel.inBackground("node-reader") {
    var isReady = false
    for (message <- channel.messages) {
      if (message.kind == "ready") isReady = true
      else if (message.kind == "warning") HostDirectory.warn(message.text("message"))
      else waiting.remove(message.long("id")).foreach(_.complete(message))
    }
    if (!process.waitFor(5, TimeUnit.SECONDS)) process.destroyForcibly()
    val status = process.waitFor()
    logger.join(1000)
    death = Some(causeOfDeath(status, isReady))
    waiting.values.foreach(_.completeExceptionally(death.get))
  }

  private def causeOfDeath(status: Int, wasReady: Boolean): Exception = {
    val output = lastLines.mkString("\n")
    if (wasReady) new IOException(s"Node ended with status $status on $place.\n$output")
    else if (NotRunnable(status)) new CannotRun(s"Node cannot be started as ${command.head} on $place. $Cure\n$output")
    else new CannotRun(s"Millrace cannot run on $place: $output $Cure")
  }

  /** A write error is ignored: if the process has died, the reader thread fails its tasks. */
  private def send(kind: String, fields: (String, Any)*)(parts: Array[Byte]*): Unit =
    try channel.send(kind, fields: _*)(parts: _*)
    catch { case _: IOException => }

  private def start(setup: Setup, task: TaskPartition, blobs: Map[String, Array[Byte]], fields: Seq[(String, Any)]): Unit = {
    val payload = task.payload.bytes
    synchronized {
      val unsent = setup.releaseCount - releasesSent
      // If this executor missed more releases than `Setup` lists, it drops every blob. Those in use are sent again.
      val released =
        if (unsent > setup.released.length) setup.released ++ blobsSent else setup.released.takeRight(unsent.toInt)
      releasesSent = math.max(releasesSent, setup.releaseCount)
      if (released.nonEmpty) send("release", "keys" -> released)()
      blobsSent --= released
      for ((key, bytes) <- blobs if blobsSent.add(key)) send("blob", "key" -> key)(bytes)
      send("task", fields: _*)(payload)
    }
  }

  /** Has the threads close their values, and waits for that. */
  private def close(): Unit = {
    val id = numbers.getAndIncrement()
    val reply = expect(id)
    send("close", "id" -> id)()
    Try(reply.get(HostDirectory.CloseWait.toSeconds, TimeUnit.SECONDS))
  }

  private def expect(id: Long): CompletableFuture[Message] = {
    val reply = new CompletableFuture[Message]()
    waiting(id) = reply
    death.foreach(reply.completeExceptionally)
    reply
  }

  private def replyTo(id: Long, context: TaskContext)(request: => Unit): Message = {
    val reply = expect(id)
    request
    var isCancelled = false
    // Killing a task only sets a flag, so poll it.
    while (!reply.isDone) {
      if (context.isInterrupted() && !isCancelled) {
        isCancelled = true
        send("cancel", "id" -> id)()
      }
      try reply.get(CancelCheckMs, TimeUnit.MILLISECONDS)
      catch { case _: TimeoutException | _: InterruptedException | _: ExecutionException => }
    }
    try reply.get()
    catch { case failure: ExecutionException => throw failure.getCause }
  }
}

object NodeHost {
  private val CancelCheckMs = 50
  private val NotRunnable = Set(126, 127)
  private val Cure = "Put the driver's version of Node on every executor's PATH, or name it with the spark option " +
    "node, or send the driver's own with --ship-node."

  private lazy val conf = SparkEnv.get.conf
  private lazy val folder = Utils.createTempDir(Utils.getLocalDir(conf), "millrace").getAbsoluteFile
  /** The root of the shipped code. src/support/path-mapping.ts recognises it by this name. */
  private lazy val codeRoot = new File(folder, "millrace-mirror")
  private lazy val place = s"executor ${SparkEnv.get.executorId} (${SparkEnv.get.blockManager.blockManagerId.host})"
  private val numbers = new AtomicLong()
  private var bundlesUnpacked = 0
  @volatile private var current: Option[NodeHost] = None

  def newFile(): File = new File(folder, s"input-${numbers.getAndIncrement()}")

  def run(setup: Setup, task: TaskPartition, within: Seq[Int], blobs: Map[String, Broadcast[Array[Byte]]], input: File,
      ends: Seq[Long], context: TaskContext): Message = {
    val host = hostFor(setup)
    val id = numbers.getAndIncrement()
    val fields = Seq[(String, Any)](
      "id" -> id, "input" -> input.getPath, "ends" -> ends, "pin" -> task.pin, "within" -> within,
      "jobId" -> context.getLocalProperty(Jobs.IdProperty).toInt, "taskId" -> context.taskAttemptId(),
      "attempt" -> (context.attemptNumber() + 1))
    host.replyTo(id, context)(host.start(setup, task, task.blobKeys.map(key => key -> blobs(key).value).toMap, fields))
  }

  private def checkVersion(driverVersion: String): Unit =
    if (VersionUtils.majorMinorVersion(driverVersion) != VersionUtils.majorMinorVersion(SPARK_VERSION)) {
      throw new CannotRun(
        s"The driver has Spark $driverVersion, and $place has $SPARK_VERSION. Set SPARK_HOME to the cluster's version.")
    }

  /** The driver asks at `stop`. An executor may also end unasked, as when dynamic allocation removes it. */
  private def closeAtEnd(): Unit = {
    val close = () => current.foreach(_.close())
    HostDirectory.join(close)
    ShutdownHookManager.addShutdownHook(ShutdownHookManager.DEFAULT_SHUTDOWN_PRIORITY + 1)(close)
  }

  private def hostFor(setup: Setup): NodeHost = synchronized {
    while (bundlesUnpacked < setup.bundles) {
      Bundle.unpack(bundlesUnpacked, codeRoot.toPath)
      bundlesUnpacked += 1
    }
    current = current.filter(_.death.isEmpty).orElse {
      checkVersion(setup.sparkVersion)
      if (current.isEmpty) closeAtEnd()
      val isShipped = conf.getBoolean("spark.millrace.shipNode", false)
      val node = (if (isShipped) codeRoot.getPath else "") + conf.get("spark.millrace.node")
      val main = codeRoot.getPath + conf.get("spark.millrace.main")
      Some(new NodeHost(Seq(node, main, conf.get("spark.millrace.setup"), folder.getPath, SparkEnv.get.executorId)))
    }
    current.get
  }
}
