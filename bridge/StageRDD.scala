package org.apache.spark.millrace

import java.io.{BufferedOutputStream, File, FileOutputStream, RandomAccessFile}

import org.apache.spark.{NarrowDependency, Partition, SparkContext, TaskContext, TaskKilledException}
import org.apache.spark.broadcast.Broadcast
import org.apache.spark.rdd.RDD
import org.apache.spark.util.{AccumulatorV2, TaskCompletionListener}

/** A task as Millrace's driver encoded it. */
final case class Payload(source: Either[Array[Byte], Broadcast[Array[Byte]]]) {
  def bytes: Array[Byte] = source.fold(identity, _.value)
}

/** A partition of a shuffle or of a cached stage. */
final case class Read(parent: Int, partition: Partition)

/** `place` is Millrace's stage id and partition number. */
final class TaskPartition(
    val index: Int,
    val place: Seq[Int],
    val payload: Payload,
    val reads: Seq[Read],
    val blobKeys: Seq[String],
    val pin: Option[Int])
  extends Partition

/** What an executor must do before a task: unpack the first `bundles` bundles, and free the `released` blobs. */
final case class Setup(sparkVersion: String, bundles: Int, released: Vector[String], releaseCount: Long)

/** The task failed in Node, and its report has the error. */
final class ReportedFailure(message: String) extends RuntimeException(message, null, false, false)

/** Node cannot run on this executor. The message is for the user. */
final class CannotRun(message: String) extends RuntimeException(message, null, false, false)

/** Carries the reports of tasks to the driver. Spark merges them, in order, before it says that their job has ended. */
final class Reports extends AccumulatorV2[Array[Byte], Vector[Array[Byte]]] {
  @volatile private var reports = Vector[Array[Byte]]()

  def isZero: Boolean = reports.isEmpty
  def copy(): Reports = { val other = new Reports; other.reports = reports; other }
  def reset(): Unit = reports = Vector()
  def add(report: Array[Byte]): Unit = reports :+= report
  def value: Vector[Array[Byte]] = reports
  def merge(other: AccumulatorV2[Array[Byte], Vector[Array[Byte]]]): Unit = other.value.foreach(Bridge.send("report")(_))
}

/**
 * One of Millrace's stages. Computing a partition passes its inputs to Node, and returns the bytes that Node produces.
 */
final class StageRDD(
    sc: SparkContext,
    @transient private val tasks: Seq[TaskPartition],
    parents: Seq[RDD[StageRDD.Chunk]],
    blobs: Map[String, Broadcast[Array[Byte]]],
    setup: Setup,
    reports: Reports,
    isResultStage: Boolean)
  extends RDD[StageRDD.Chunk](sc, parents.indices.map(side => new StageRDD.Reads(parents(side), side, tasks))) {

  protected def getPartitions: Array[Partition] = tasks.toArray

  override protected def getPreferredLocations(split: Partition): Seq[String] =
    split.asInstanceOf[TaskPartition].pin.toSeq.flatMap(ClusterListener.preferredLocationsOf)

  def compute(split: Partition, context: TaskContext): Iterator[StageRDD.Chunk] = {
    val task = split.asInstanceOf[TaskPartition]
    // The first call in a task is for the partition that Spark scheduled. Nested calls compute persisted parents.
    val outer = context.getLocalProperties.putIfAbsent("millrace.within", task.place)
    val within = Option(outer).fold(task.place)(_.asInstanceOf[Seq[Int]])
    val input = NodeHost.newFile()
    StageRDD.removeAtEnd(context, Seq(input))
    val ends = if (task.reads.isEmpty) Nil else spool(task.reads, input, context)
    val reply = NodeHost.run(setup, task, within, blobs, input, ends, context)
    input.delete()

    val segments = reply.list("segments")
    StageRDD.removeAtEnd(context, segments.filter(_.has("path")).map(_.text("path")).distinct.map(new File(_)))
    if (context.isInterrupted()) throw new TaskKilledException("cancelled")
    val report = reply.parts.head
    if (reply.has("failure")) {
      reports.add(report)
      throw new ReportedFailure(reply.text("failure"))
    }
    val chunks = segments.iterator.flatMap(StageRDD.chunksOf)
    // A result task's report travels with its result, so that it counts only if Spark accepts that result.
    if (isResultStage) return Iterator(-1 -> report) ++ chunks
    reports.add(report)
    chunks
  }

  /** Writes the inputs to a file one after another, and returns the end offset of each. */
  private def spool(reads: Seq[Read], file: File, context: TaskContext): Seq[Long] = {
    val output = new BufferedOutputStream(new FileOutputStream(file), 1 << 16)
    var length = 0L
    try reads.toVector.map { read =>
      for ((_, bytes) <- parents(read.parent).iterator(read.partition, context)) {
        output.write(bytes)
        length += bytes.length
      }
      length
    } finally output.close()
  }
}

object StageRDD {
  /** A target partition and some bytes. Spark preserves the order of what one task writes for one partition. */
  type Chunk = (Int, Array[Byte])

  private val ChunkBytes = 1 << 20

  private final class Reads(parent: RDD[Chunk], side: Int, @transient private val tasks: Seq[TaskPartition])
    extends NarrowDependency(parent) {
    def getParents(index: Int): Seq[Int] = tasks(index).reads.filter(_.parent == side).map(_.partition.index)
  }

  private def removeAtEnd(context: TaskContext, files: Seq[File]): Unit =
    context.addTaskCompletionListener(new TaskCompletionListener {
      def onTaskCompletion(ended: TaskContext): Unit = files.foreach(_.delete())
    })

  /** A segment is a part of the reply, or a range of a file. */
  private def chunksOf(segment: Message): Iterator[Chunk] = {
    val bucket = segment.int("bucket")
    if (segment.has("part")) return Iterator(bucket -> segment.parts(segment.int("part")))
    val end = segment.long("offset") + segment.long("length")
    Iterator.iterate(segment.long("offset"))(_ + ChunkBytes).takeWhile(_ < end).map { offset =>
      val bytes = new Array[Byte](math.min(ChunkBytes, end - offset).toInt)
      val file = new RandomAccessFile(segment.text("path"), "r")
      try {
        file.seek(offset)
        file.readFully(bytes)
      } finally file.close()
      bucket -> bytes
    }
  }
}
