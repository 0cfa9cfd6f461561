"""Prints DataFrames with PySpark. Arguments: a JSON request, and where to write the JSON reply."""

import contextlib
import io
import json
import sys

from pyspark.sql import SparkSession
from pyspark.sql import functions as F

with open(sys.argv[1], encoding="utf8") as file:
    request = json.load(file)

spark = (
    SparkSession.builder.master("local[1]")
    .config("spark.ui.enabled", "false")
    .config("spark.sql.shuffle.partitions", "1")
    .config("spark.sql.session.timeZone", "UTC")
    .getOrCreate()
)
names = {"F": F, "col": F.col, "lit": F.lit}
for name, (schema, rows) in request["tables"].items():
    # JSON does not tell 20 from 20.0, and PySpark does.
    is_float = [field.dataType.typeName() in ("float", "double") for field in spark.createDataFrame([], schema).schema]
    rows = [[float(v) if wanted and v is not None else v for v, wanted in zip(row, is_float)] for row in rows]
    names[name] = spark.createDataFrame(rows, schema).cache()

reply = {}
for expression in request["expressions"]:
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        eval(expression, names)
    reply[expression] = printed.getvalue().split("\n")

with open(sys.argv[2], "w", encoding="utf8") as file:
    json.dump(reply, file, ensure_ascii=False, indent=2)
