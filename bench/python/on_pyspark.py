"""The batch workloads on PySpark's RDD API."""

import re
import sys
from operator import add

from contestant import serve
from pyspark import SparkConf, SparkContext

PARTITIONS = 6
NOT_LETTERS = re.compile("[^a-z]+")
STOP_WORDS = {"", "the", "and"}


def parse_pair(line):
    key, _, value = line.partition(",")
    return key, int(value)


def checksum(key, value):
    return (value % 1009) * ord(key[-1]) + len(key)


def pairs_in(path):
    return sc.textFile(path, PARTITIONS).map(parse_pair)


def word_count(path):
    words = sc.textFile(path).flatMap(lambda line: NOT_LETTERS.split(line.lower()))
    return words.filter(lambda word: word not in STOP_WORDS).map(lambda word: (word, 1)).reduceByKey(add, 2).collect()


def grep(path):
    return [("lines", sc.textFile(path).filter(lambda line: "Jerusalem" in line).count())]


def reduce_by_key(path):
    return [("checksum", pairs_in(path).reduceByKey(add, PARTITIONS).map(lambda pair: checksum(*pair)).sum())]


def group_by_key(path):
    groups = pairs_in(path).groupByKey(PARTITIONS)
    return [("checksum", groups.map(lambda group: checksum(group[0], max(group[1]) - min(group[1]))).sum())]


def join(paths):
    orders, users = map(pairs_in, paths.split(","))
    return [("checksum", orders.join(users, PARTITIONS).map(lambda pair: checksum(pair[0], sum(pair[1]))).sum())]


def sort_by_key(path):
    sample = pairs_in(path).sortByKey(True, PARTITIONS).filter(lambda pair: pair[1] % 1000 == 0).keys().collect()
    return [(key, rank) for rank, key in enumerate(sample)]


conf = SparkConf().set("spark.ui.enabled", "false").set("spark.ui.showConsoleProgress", "false")
with SparkContext(sys.argv[1], "benchmark", conf=conf.set("spark.python.worker.memory", "2g")) as sc:
    jobs = [word_count, grep, reduce_by_key, group_by_key, join, sort_by_key]
    serve(f"PySpark {sc.version} {sc.master}", {job.__name__.replace("_", "-"): job for job in jobs})
