package org.apache.spark.millrace

import scala.collection.concurrent.TrieMap
import scala.collection.mutable

import org.apache.spark.{ExceptionFailure, SparkConf, TaskFailedReason, TaskKilled}
import org.apache.spark.scheduler._

/** Tells the driver what the cluster is doing. These events come late, so no result depends on them. */
final class Watcher(conf: SparkConf) extends SparkListener {
  private val stages = mutable.Map[Int, (Int, Int)]()
  private val cacheStages = mutable.Map[Int, Int]()

  override def onExecutorAdded(event: SparkListenerExecutorAdded): Unit = {
    Watcher.hosts(event.executorId) = event.executorInfo.executorHost
    Bridge.tell("executorAdded", "executor" -> event.executorId, "host" -> event.executorInfo.executorHost,
      "slots" -> event.executorInfo.totalCores / conf.getInt("spark.task.cpus", 1))()
  }

  override def onBlockManagerAdded(event: SparkListenerBlockManagerAdded): Unit =
    if (!event.blockManagerId.isDriver) {
      Bridge.tell("storageAdded", "executor" -> event.blockManagerId.executorId, "bytes" -> event.maxMem)()
    }

  override def onExecutorRemoved(event: SparkListenerExecutorRemoved): Unit = {
    Watcher.hosts.remove(event.executorId)
    Bridge.tell("executorRemoved", "executor" -> event.executorId, "reason" -> event.reason)()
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
      Bridge.tell("taskStarted", "taskId" -> task.taskId, "jobId" -> jobId, "stageId" -> stageId,
        "index" -> task.partitionId, "attempt" -> (task.attemptNumber + 1), "executor" -> task.executorId)()
    }

  override def onTaskEnd(event: SparkListenerTaskEnd): Unit = {
    val failure = event.reason match {
      case _: TaskKilled => None
      case failure: ExceptionFailure if failure.className == classOf[ReportedFailure].getName => None
      case failure: TaskFailedReason => Some(failure.toErrorString.linesIterator.take(1).mkString)
      case _ => None
    }
    Bridge.tell("taskEnded", "taskId" -> event.taskInfo.taskId, "failure" -> failure)()
  }

  override def onBlockUpdated(event: SparkListenerBlockUpdated): Unit = {
    val block = event.blockUpdatedInfo
    for (id <- block.blockId.asRDDId; stageId <- cacheStages.get(id.rddId)) {
      val level = block.storageLevel
      Bridge.tell("cacheChanged", "stageId" -> stageId, "partition" -> id.splitIndex,
        "executor" -> block.blockManagerId.executorId,
        "memoryBytes" -> (if (level.useMemory) block.memSize else 0),
        "diskBytes" -> (if (level.useDisk) block.diskSize else 0))()
    }
  }

  /** As when the master removes the application. Spark is waiting for this thread, so another must end the JVM. */
  override def onApplicationEnd(event: SparkListenerApplicationEnd): Unit = Channel.inBackground("end")(Bridge.end())
}

object Watcher {
  private val hosts = TrieMap[String, String]()

  /** The executor that should keep a partition of keyed state. Any other can rebuild it. */
  def homeOf(pin: Int): Seq[String] = {
    val executors = hosts.toVector.sorted
    if (executors.isEmpty) return Nil
    val (executor, host) = executors(pin % executors.length)
    Seq(ExecutorCacheTaskLocation(host, executor).toString)
  }
}
