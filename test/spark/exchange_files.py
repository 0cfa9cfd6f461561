"""Reads the directories that Millrace wrote, says what Spark saw in them, and writes the same rows for Millrace."""

import json
import sys

from pyspark.sql import SparkSession

# Spark SQL holds the Avro reader. The spark-avro package gives it the short name "avro".
AVRO = "org.apache.spark.sql.avro.AvroFileFormat"

folder, ddl = sys.argv[1:]
spark = (
    SparkSession.builder.master("local[1]")
    .config("spark.ui.enabled", "false")
    .config("spark.sql.session.timeZone", "UTC")
    .getOrCreate()
)
spark.sparkContext.setLogLevel("ERROR")


def described(frame):
    rows = frame.selectExpr("to_json(struct(*))").collect()
    return {"types": dict(frame.dtypes), "rows": sorted(row[0] for row in rows)}


ours = spark.read.parquet(f"{folder}/ours/parquet")
seen = {
    "parquet": described(ours),
    "avro": described(spark.read.format(AVRO).load(f"{folder}/ours/avro")),
    "json": described(spark.read.schema(ddl).json(f"{folder}/ours/json")),
    "others": described(spark.read.parquet(f"{folder}/ours/others")),
    "empty": described(spark.read.parquet(f"{folder}/ours/empty")),
}

ours.write.partitionBy("place", "day").parquet(f"{folder}/theirs/parquet")
ours.drop("byNumber").write.partitionBy("place", "day").format(AVRO).save(f"{folder}/theirs/avro")
ours.write.partitionBy("place", "day").json(f"{folder}/theirs/json")
spark.conf.set("spark.sql.parquet.writeLegacyFormat", "true")
ours.write.partitionBy("place", "day").parquet(f"{folder}/theirs/legacy")

with open(f"{folder}/seen.json", "w") as reply:
    json.dump(seen, reply)
spark.stop()
