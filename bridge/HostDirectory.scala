package org.apache.spark.millrace

import java.util.UUID

import scala.collection.concurrent.TrieMap
import scala.concurrent.duration._
import scala.util.Try

import org.apache.spark.SparkEnv
import org.apache.spark.rpc.{RpcCallContext, RpcEndpoint, RpcEndpointRef, RpcEnv, RpcTimeout}
import org.apache.spark.util.RpcUtils

/**
 * The executors that have started Node, for the messages that belong to no task. The messages are Spark's and Java's
 * own types, since Spark's RPC cannot load the application's classes.
 */
final class HostDirectory(val rpcEnv: RpcEnv) extends RpcEndpoint {
  private val hosts = TrieMap[String, RpcEndpointRef]()

  rpcEnv.setupEndpoint(HostDirectory.Name, this)

  override def receiveAndReply(context: RpcCallContext): PartialFunction[Any, Unit] = {
    case (executor: String, host: RpcEndpointRef) =>
      hosts(executor) = host
      context.reply(true)
    case warning: String =>
      Bridge.send("warning", "message" -> warning)()
      context.reply(true)
  }

  def closeAll(): Unit = {
    val timeout = HostDirectory.timeoutOf(HostDirectory.CloseWait)
    val replies = for ((executor, host) <- hosts.toVector if ClusterListener.has(executor))
      yield host.ask[Boolean]("close", timeout)
    for (reply <- replies) Try(timeout.awaitResult(reply))
    Bridge.send("closed")()
  }
}

/** An executor's side. */
object HostDirectory {
  private val Name = "millrace-hosts"
  /** Longer than Node takes, and than Millrace's driver waits: see src/backends/closing.ts. */
  val CloseWait: FiniteDuration = 15.seconds

  private lazy val env = SparkEnv.get
  private lazy val directory = RpcUtils.makeDriverRef(Name, env.conf, env.rpcEnv)

  private def timeoutOf(duration: FiniteDuration) = new RpcTimeout(duration, "Millrace's limit")

  def join(close: () => Unit): Unit = {
    // A new name each time, since a task whose request fails is tried again.
    val host = env.rpcEnv.setupEndpoint(s"millrace-host-${UUID.randomUUID()}", new RpcEndpoint {
      val rpcEnv: RpcEnv = env.rpcEnv

      // Not on Spark's own threads, which must stay free for its other messages.
      override def receiveAndReply(context: RpcCallContext): PartialFunction[Any, Unit] = {
        case "close" => Channel.inBackground("close") { close(); context.reply(true) }
      }
    })
    directory.askSync[Boolean]((env.executorId, host))
  }

  /** Waits, so that the warning reaches the driver before the answer to `close` does. */
  def warn(message: String): Unit = Try(directory.askSync[Boolean](message, timeoutOf(2.seconds)))
}
