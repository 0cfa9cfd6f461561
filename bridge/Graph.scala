package org.apache.spark.millrace

import scala.collection.mutable

import org.apache.spark.{Partitioner, SparkContext}
import org.apache.spark.broadcast.Broadcast
import org.apache.spark.rdd.{RDD, ShuffledRDD}
import org.apache.spark.storage.StorageLevel

/** Millrace's stages as RDDs. What is released here is freed by Spark once no later stage depends on it. */
final class Graph(sc: SparkContext) {
  import Graph._

  private val outputs = mutable.Map[Int, RDD[StageRDD.Chunk]]()
  private val blobs = mutable.Map[String, Broadcast[Array[Byte]]]()
  private val tasks = mutable.ArrayBuffer[(Message, Payload)]()
  private var setup = Setup(sc.version, bundles = 0, released = Vector(), releaseCount = 0)
  private val reports = new Reports()
  reports.register(sc, name = None, countFailedValues = true)

  def ship(message: Message): Unit = {
    sc.addFile(Bundle.write(setup.bundles, message.list("entries")).toURI.toString)
    setup = setup.copy(bundles = setup.bundles + 1)
  }

  def addBlob(message: Message): Unit = blobs(message.text("key")) = sc.broadcast(message.parts.head)

  /** Tasks wait for the message that names their stage. */
  def addTask(message: Message): Unit = {
    val bytes = message.parts.head
    val payload = if (bytes.length > LargestInTask) Payload(Right(sc.broadcast(bytes))) else Payload(Left(bytes))
    tasks += new Message(message.fields, Vector()) -> payload
  }

  def addStage(message: Message): Unit = {
    val rdd = stageOf(message)
    outputs(message.int("stageId")) =
      if (message.has("level")) rdd.persist(StorageLevel.fromString(message.text("level")))
      else {
        val partitioner = new ByBucket(message.int("buckets"))
        new ShuffledRDD[Int, Array[Byte], Array[Byte]](rdd, partitioner).setSerializer(new ChunkSerializer)
      }
  }

  def stageOf(message: Message): StageRDD = {
    val planned = tasks.toVector
    tasks.clear()
    val parentIds = planned.flatMap(_._1.list("reads")).map(_.int("stageId")).distinct
    val parents = parentIds.map(outputs)
    val partitions = planned.zipWithIndex.map { case ((task, payload), index) =>
      val reads = task.list("reads").map { read =>
        val parent = parentIds.indexOf(read.int("stageId"))
        Read(parent, parents(parent).partitions(read.int("partition")))
      }
      val pin = if (task.has("pin")) Some(task.int("pin")) else None
      new TaskPartition(index, Seq(task.int("stageId"), task.int("partition")), payload, reads, task.texts("blobs"), pin)
    }
    val used = partitions.flatMap(_.blobKeys).distinct.map(key => key -> blobs(key)).toMap
    sc.setCallSite(message.text("name"))
    new StageRDD(sc, partitions, parents, used, setup, reports, givesResults = message.kind == "job")
      .setName(StageName(message.int("stageId"), message.text("name")))
  }

  def release(message: Message): Unit = {
    if (message.has("stageId")) {
      outputs.remove(message.int("stageId")).filter(_.getStorageLevel != StorageLevel.NONE).foreach(_.unpersist(false))
    }
    if (message.has("key")) {
      blobs.remove(message.text("key"))
      val released = (setup.released :+ message.text("key")).takeRight(ReleasesRemembered)
      setup = setup.copy(released = released, releaseCount = setup.releaseCount + 1)
    }
  }
}

object Graph {
  private val LargestInTask = 512 * 1024
  /** An executor hears of releases with its next task. */
  private val ReleasesRemembered = 256

  /** Workers have chosen each record's partition already. */
  private final class ByBucket(val numPartitions: Int) extends Partitioner {
    def getPartition(bucket: Any): Int = bucket.asInstanceOf[Int]
  }
}

/** Shown in Spark's UI, and how Spark's events lead back to Millrace's stage. */
object StageName {
  private val Pattern = """(?s).* \(Millrace stage (\d+)\)""".r

  def apply(stageId: Int, label: String): String = s"$label (Millrace stage $stageId)"

  def unapply(name: String): Option[Int] = name match {
    case Pattern(stageId) => Some(stageId.toInt)
    case _ => None
  }
}
