package org.apache.spark.millrace

import scala.collection.concurrent.TrieMap
import scala.concurrent.ExecutionContext
import scala.util.{Failure, Success, Try}

import org.apache.spark.{FutureAction, SparkContext}

/** Submits jobs to Spark, and forwards each partition's result to the driver as it arrives. */
final class Jobs(sc: SparkContext) {
  private val running = TrieMap[Int, FutureAction[Unit]]()

  def start(message: Message, rdd: StageRDD): Unit = {
    val jobId = message.int("jobId")
    sc.setLocalProperty(Jobs.IdProperty, jobId.toString)
    val onResult = (index: Int, chunks: Array[Array[Byte]]) =>
      Bridge.send("result", "jobId" -> jobId, "index" -> index)(chunks: _*)
    val job = sc.submitJob(rdd, new Jobs.CollectChunks, rdd.partitions.indices, onResult, ())
    running(jobId) = job
    job.onComplete { outcome =>
      running.remove(jobId)
      outcome match {
        case Success(_) => Bridge.send("jobEnded", "jobId" -> jobId)()
        case Failure(error) => fail(jobId, error)
      }
    }(ExecutionContext.global)
  }

  def cancel(jobId: Int): Unit = running.get(jobId).foreach(_.cancel())

  def fail(jobId: Int, error: Throwable): Unit = {
    val (cause, message) = error.getCause match {
      case _: ReportedFailure => ("reported", "")
      case cannotRun: CannotRun => ("executor", cannotRun.getMessage)
      case _ => ("spark", Bridge.describe(error))
    }
    // The driver waits for the job's tasks to end, so it must first receive all their start events.
    Try(sc.listenerBus.waitUntilEmpty())
    Bridge.send("jobEnded", "jobId" -> jobId, "cause" -> cause, "message" -> message)()
  }
}

object Jobs {
  val IdProperty = "millrace.jobId"

  /** A class and not a closure, which Spark would take milliseconds to inspect for each job. */
  private final class CollectChunks extends (Iterator[StageRDD.Chunk] => Array[Array[Byte]]) with Serializable {
    def apply(chunks: Iterator[StageRDD.Chunk]): Array[Array[Byte]] = chunks.map(_._2).toArray
  }
}
