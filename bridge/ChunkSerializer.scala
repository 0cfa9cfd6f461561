package org.apache.spark.millrace

import java.io.{DataInputStream, DataOutputStream, InputStream, OutputStream}
import java.nio.ByteBuffer

import scala.reflect.ClassTag

import org.apache.spark.serializer.{DeserializationStream, SerializationStream, Serializer, SerializerInstance}

/** Writes a shuffle's chunks as a length and the bytes. A key only chooses the partition, so it is not written. */
final class ChunkSerializer extends Serializer with Serializable {
  override def supportsRelocationOfSerializedObjects: Boolean = true

  def newInstance(): SerializerInstance = new SerializerInstance {
    def serializeStream(stream: OutputStream): SerializationStream = new SerializationStream {
      private val output = new DataOutputStream(stream)

      override def writeKey[T: ClassTag](key: T): SerializationStream = this
      def writeObject[T: ClassTag](value: T): SerializationStream = {
        val bytes = value.asInstanceOf[Array[Byte]]
        output.writeInt(bytes.length)
        output.write(bytes)
        this
      }
      def flush(): Unit = output.flush()
      def close(): Unit = output.close()
    }

    def deserializeStream(stream: InputStream): DeserializationStream = new DeserializationStream {
      private val input = new DataInputStream(stream)

      override def readKey[T: ClassTag](): T = 0.asInstanceOf[T]
      def readObject[T: ClassTag](): T = {
        val bytes = new Array[Byte](input.readInt())
        input.readFully(bytes)
        bytes.asInstanceOf[T]
      }
      def close(): Unit = input.close()
    }

    def serialize[T: ClassTag](value: T): ByteBuffer = onlyStreams
    def deserialize[T: ClassTag](bytes: ByteBuffer): T = onlyStreams
    def deserialize[T: ClassTag](bytes: ByteBuffer, loader: ClassLoader): T = onlyStreams

    private def onlyStreams: Nothing = throw new UnsupportedOperationException("A shuffle uses only streams.")
  }
}
