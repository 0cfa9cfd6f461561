package org.apache.spark.millrace

import java.io._

import scala.collection.JavaConverters._

import com.fasterxml.jackson.databind.{JsonNode, ObjectMapper}
import com.fasterxml.jackson.module.scala.DefaultScalaModule

/** A message: fields in JSON, and binary parts that are opaque to the JVM. */
final class Message(val fields: JsonNode, val parts: IndexedSeq[Array[Byte]]) {
  def kind: String = text("kind")
  def has(name: String): Boolean = fields.hasNonNull(name)
  def text(name: String): String = fields.get(name).asText
  def int(name: String): Int = fields.get(name).asInt
  def long(name: String): Long = fields.get(name).asLong
  def list(name: String): Vector[Message] = fields.get(name).elements.asScala.map(new Message(_, parts)).toVector
  def texts(name: String): Vector[String] = list(name).map(_.fields.asText)
}

/** The JVM's end of src/backends/spark/channel.ts. Any thread may send, and one receives. */
final class Channel(from: InputStream, to: OutputStream) {
  private val input = new DataInputStream(new BufferedInputStream(from, 1 << 16))
  private val output = new DataOutputStream(new BufferedOutputStream(to, 1 << 16))

  def send(kind: String, fields: (String, Any)*)(parts: Array[Byte]*): Unit = {
    val all = Channel.json.writeValueAsBytes(fields.toMap + ("kind" -> kind)) +: parts
    synchronized {
      output.writeInt(all.length)
      for (part <- all) {
        output.writeInt(part.length)
        output.write(part)
      }
      output.flush()
    }
  }

  /** The messages until the other end closes or dies. */
  def messages: Iterator[Message] = Iterator.continually(receive()).takeWhile(_.isDefined).map(_.get)

  private def receive(): Option[Message] =
    try {
      val all = Vector.fill(input.readInt()) {
        val part = new Array[Byte](input.readInt())
        input.readFully(part)
        part
      }
      Some(new Message(Channel.json.readTree(all.head), all.tail))
    } catch {
      case _: IOException => None
    }
}

object Channel {
  private val json = new ObjectMapper().registerModule(DefaultScalaModule)

  def inBackground(name: String)(work: => Unit): Thread = {
    val thread = new Thread(() => work, s"millrace-$name")
    thread.setDaemon(true)
    thread.start()
    thread
  }
}
