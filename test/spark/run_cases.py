"""Evaluates the expressions in one JSON file with PySpark, and writes what each gave to another."""

import json
import math
import sys
from operator import add

from pyspark import RDD, SparkConf, SparkContext


def plain(value):
    """The value as JSON has it. NaN and the infinities become their names in JavaScript."""
    if isinstance(value, float) and not math.isfinite(value):
        return "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    if value is None or isinstance(value, (bool, int, float, str)):
        return value
    return [plain(item) for item in (value.items() if isinstance(value, dict) else value)]


def outcome(expression, names):
    try:
        result = eval(expression, names)
        return {"value": plain(result.collect() if isinstance(result, RDD) else result)}
    except Exception as error:
        return {"error": f"{type(error).__name__}: {error}"}


def main(request_path, reply_path):
    with open(request_path, encoding="utf-8") as file:
        request = json.load(file)
    settings = {
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
    }
    with SparkContext("local[2]", "differential", conf=SparkConf().setAll(settings.items())) as sc:
        sc.setLogLevel("OFF")
        names = {"sc": sc, "add": add, "math": math}
        for name, (records, partitions) in request["inputs"].items():
            tuples = [tuple(record) if isinstance(record, list) else record for record in records]
            names[name] = sc.parallelize(tuples, partitions) if partitions else sc.emptyRDD()
        outcomes = {expression: outcome(expression, names) for expression in request["expressions"]}
    with open(reply_path, "w", encoding="utf-8") as file:
        json.dump(outcomes, file)


if __name__ == "__main__":
    main(*sys.argv[1:])
