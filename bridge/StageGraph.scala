package org.apache.spark.millrace

import scala.collection.mutable

import org.apache.spark.{Partitioner, SparkContext}
import org.apache.spark.broadcast.Broadcast
import org.apache.spark.rdd.{RDD, ShuffledRDD}
import org.apache.spark.storage.StorageLevel

/** Builds Spark's RDDs from Millrace's stages. Spark frees a released stage once no later stage depends on it. */
final class StageGraph(sc: SparkContext) {
  import StageGraph._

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

  /** Tasks are buffered until the `stage` or `job` message that they belong to. */
  def addTask(message: Message): Unit = {
    val bytes = message.parts.head
    val payload = if (bytes.length > MaxInlinePayloadBytes) Payload(Right(sc.broadcast(bytes))) else Payload(Left(bytes))
    tasks += new Message(message.fields, Vector()) -> payload
  }

  def addStage(message: Message): Unit = {
    val rdd = stageOf(message)
    outputs(message.int("stageId")) =
      if (message.has("level")) rdd.persist(StorageLevel.fromString(message.text("level")))
      else {
        val partitioner = new BucketPartitioner(message.int("buckets"))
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
    new StageRDD(sc, partitions, parents, used, setup, reports, isResultStage = message.kind == "job")
      .setName(StageName(message.int("stageId"), message.text("name")))
  }

  def release(message: Message): Unit = {
    if (message.has("stageId")) {
      outputs.remove(message.int("stageId")).filter(_.getStorageLevel != StorageLevel.NONE).foreach(_.unpersist(false))
    }
    if (message.has("key")) {
      blobs.remove(message.text("key"))
      val released = (setup.released :+ message.text("key")).takeRight(MaxRecentReleases)
      setup = setup.copy(released = released, releaseCount = setup.releaseCount + 1)
    }
  }
}

object StageGraph {
  private val MaxInlinePayloadBytes = 512 * 1024
  /** Executors learn of released blobs with their next task, which carries the keys of this many recent releases. */
  private val MaxRecentReleases = 256

  /** The key is the partition number, since the workers have already partitioned the records. */
  private final class BucketPartitioner(val numPartitions: Int) extends Partitioner {
    def getPartition(bucket: Any): Int = bucket.asInstanceOf[Int]
  }
}

/** A stage's name in Spark's UI. It includes Millrace's stage id, so that Spark's events can be mapped back. */
object StageName {
  private val Pattern = """(?s).* \(Millrace stage (\d+)\)""".r

  def apply(stageId: Int, label: String): String = s"$label (Millrace stage $stageId)"

  def unapply(name: String): Option[Int] = name match {
    case Pattern(stageId) => Some(stageId.toInt)
    case _ => None
  }
}
