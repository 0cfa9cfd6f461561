package org.apache.spark.millrace

import java.io.{BufferedOutputStream, File, FileOutputStream}
import java.nio.file.{Files, LinkOption, Path, Paths}
import java.util.zip.{Deflater, ZipEntry, ZipFile, ZipOutputStream}

import scala.collection.JavaConverters._

import org.apache.spark.SparkFiles
import org.apache.spark.util.Utils

/**
 * A zip of files from the driver's machine. An executor unpacks them under their absolute paths, inside a root folder.
 */
object Bundle {
  private val Executable = "executable"
  private val LinkTo = "link to "
  private lazy val folder = Utils.createTempDir()

  private def nameOf(number: Int): String = s"millrace-bundle-$number.zip"

  def write(number: Int, entries: Seq[Message]): File = {
    val file = new File(folder, nameOf(number))
    val zip = new ZipOutputStream(new BufferedOutputStream(new FileOutputStream(file), 1 << 16))
    zip.setLevel(Deflater.BEST_SPEED)
    try for (wanted <- entries) {
      val path = Paths.get(wanted.text("path"))
      val entry = new ZipEntry(path.toString.drop(1))
      if (wanted.has("target")) entry.setComment(LinkTo + wanted.text("target").drop(1))
      else if (Files.isExecutable(path)) entry.setComment(Executable)
      if (wanted.has("target")) zip.putNextEntry(entry)
      else if (Files.isReadable(path)) {
        zip.putNextEntry(entry)
        Files.copy(path, zip)
      }
    } finally zip.close()
    file
  }

  def unpack(number: Int, root: Path): Unit = {
    val zip = new ZipFile(SparkFiles.get(nameOf(number)))
    try for (entry <- zip.entries.asScala) {
      val path = root.resolve(entry.getName)
      val comment = Option(entry.getComment).getOrElse("")
      Files.createDirectories(path.getParent)
      if (!Files.exists(path, LinkOption.NOFOLLOW_LINKS)) {
        if (comment.startsWith(LinkTo)) Files.createSymbolicLink(path, root.resolve(comment.stripPrefix(LinkTo)))
        else Files.copy(zip.getInputStream(entry), path)
        if (comment == Executable) path.toFile.setExecutable(true)
      }
    } finally zip.close()
  }
}
