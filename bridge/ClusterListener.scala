package org.apache.spark.millrace

import scala.collection.concurrent.TrieMap
import scala.collection.mutable

import org.apache.spark.{ExceptionFailure, SparkConf, TaskFailedReason, TaskKilled}
import org.apache.spark.scheduler._

/** Forwards Spark's events to the driver. The listener bus is asynchronous, so no result depends on them. */
final class ClusterListener(conf: SparkConf) extends SparkListener {
  private val stages = mutable.Map[Int, (Int, Int)]()
  private val cacheStages = mutable.Map[Int, Int]()

  override def onExecutorAdded(event: SparkListenerExecutorAdded): Unit = {
    ClusterListener.hosts(event.executorId) = event.executorInfo.executorHost
    Bridge.send("executorAdded", "executor" -> event.executorId, "host" -> event.executorInfo.executorHost,
      "slots" -> event.executorInfo.totalCores / conf.getInt("spark.task.cpus", 1))()
  }

  override def onBlockManagerAdded(event: SparkListenerBlockManagerAdded): Unit =
    if (!event.blockManagerId.isDriver) {
      Bridge.send("storageAdded", "executor" -> event.blockManagerId.executorId, "bytes" -> event.maxMem)()
    }

  override def onExecutorRemoved(event: SparkListenerExecutorRemoved): Unit = {
    ClusterListener.hosts.remove(event.executorId)
    Bridge.send("executorRemoved", "executor" -> event.executorId, "reason" -> event.reason)()
  }

  override def onStageSubmitted(event: SparkListenerStageSubmitted): Unit = {
    val jobId = event.properties.getProperty(Jobs.IdProperty).toInt
    val rdds = event.stageInfo.rddInfos
    for (stageId <- StageName.unapply(rdds.head.name)) stages(event.stageInfo.stageId) = (jobId, stageId)
    for (rdd <- rdds if rdd.storageLevel.isValid; stageId <- StageName.unapply(rdd.name)) cacheStages(rdd.id) = stageId
  }

  override def onStageCompleted(event: SparkListenerStageCompleted): Unit = stages.remove(event.stageInfo.stageId)

  override def onUnpersistRDD(event: SparkListenerUnpersistRDD): Unit = cacheStages.remove(event.rddId)

  override def onTaskStart(event: SparkListenerTaskStart): Unit =
    for ((jobId, stageId) <- stages.get(event.stageId)) {
      val task = event.taskInfo
      Bridge.send("taskStarted", "taskId" -> task.taskId, "jobId" -> jobId, "stageId" -> stageId,
        "index" -> task.partitionId, "attempt" -> (task.attemptNumber + 1), "executor" -> task.executorId)()
    }

  override def onTaskEnd(event: SparkListenerTaskEnd): Unit = {
    val failure = event.reason match {
      case _: TaskKilled => None
      case failure: ExceptionFailure if failure.className == classOf[ReportedFailure].getName => None
      case failure: TaskFailedReason => Some(failure.toErrorString.linesIterator.take(1).mkString)
      case _ => None
    }
    Bridge.send("taskEnded", "taskId" -> event.taskInfo.taskId, "failure" -> failure)()
  }

  override def onBlockUpdated(event: SparkListenerBlockUpdated): Unit = {
    val block = event.blockUpdatedInfo
    for (id <- block.blockId.asRDDId; stageId <- cacheStages.get(id.rddId)) {
      val level = block.storageLevel
      Bridge.send("cacheChanged", "stageId" -> stageId, "partition" -> id.splitIndex,
        "executor" -> block.blockManagerId.executorId,
        "memoryBytes" -> (if (level.useMemory) block.memSize else 0),
        "diskBytes" -> (if (level.useDisk) block.diskSize else 0))()
    }
  }

  /** The master may remove the application. Spark's shutdown waits for this thread, so another thread ends the JVM. */
  override def onApplicationEnd(event: SparkListenerApplicationEnd): Unit = Channel.inBackground("end")(Bridge.end())
}

object ClusterListener {
  private val hosts = TrieMap[String, String]()

  def has(executor: String): Boolean = hosts.contains(executor)

  /** The preferred executor for a partition of keyed state. Any other executor can rebuild the state. */
  def preferredLocationsOf(pin: Int): Seq[String] = {
    val executors = hosts.toVector.sorted
    if (executors.isEmpty) return Nil
    val (executor, host) = executors(pin % executors.length)
    Seq(ExecutorCacheTaskLocation(host, executor).toString)
  }
}
