// How many arguments each public method reads. A test checks these against the declarations.
import { type Arity, positionsPast, withArity } from "./ignored-arguments.js";
import { endsInOptions, filterPosition, isInverse } from "./stream/step-arguments.js";

/** The arity of a method that takes up to `count` positional arguments and then an optional options object. */
function beforeOptions(count: number | ((args: readonly unknown[]) => number)): Arity {
  return (args) =>
    positionsPast(typeof count === "number" ? count : count(args), endsInOptions(args) ? args.slice(0, -1) : args);
}

const functionsOf = (args: readonly unknown[]): number => (isInverse(args[1]) ? 2 : 1);

/** Spark's `stop` takes booleans, so only those warn. Other values come from listeners like `ssc.stop.bind(ssc)`. */
const stop: Arity = (args) => positionsPast(0, args).filter((position) => typeof args[position] === "boolean");

export const RDD_ARITIES = {
  ...withArity(0, "keys values zipWithIndex zipWithUniqueId glom getNumPartitions toDebugString"),
  ...withArity(0, "cache unpersist getStorageLevel checkpoint isCheckpointed"),
  ...withArity(1, "map flatMap filter keyBy mapValues flatMapValues union cartesian zip persist"),
  ...withArity(1, "groupByKey partitionBy distinct repartition"),
  ...withArity(1, "count countByValue countByKey collect collectAsMap toLocalIterator first isEmpty"),
  ...withArity(1, "stats sum mean variance stdev sampleVariance sampleStdev"),
  ...withArity(2, "mapAsync mapPartitions mapPartitionsWithIndex zipPartitions randomSplit pipe coalesce"),
  ...withArity(2, "reduceByKey groupBy repartitionAndSortWithinPartitions intersection subtract subtractByKey"),
  ...withArity(2, "join leftOuterJoin rightOuterJoin fullOuterJoin"),
  ...withArity(2, "histogram reduce foreach foreachPartition take min max lookup"),
  ...withArity(2, "saveAsTextFile saveAsJsonFile saveAsCsvFile saveAsAvroFile"),
  ...withArity(3, "treeReduce fold takeOrdered top foldByKey sortByKey sample"),
  ...withArity(4, "aggregate takeSample aggregateByKey combineByKey sortBy"),
  treeAggregate: 5,
};

export const DSTREAM_ARITIES = {
  ...withArity(0, "keys values glom count cache"),
  ...withArity(1, "map flatMap filter keyBy tryMap mapValues flatMapValues transform union persist"),
  ...withArity(1, "groupByKey repartition reduce countByValue print foreachRDD saveToKafka saveTo"),
  ...withArity(2, "sql mapAsync mapPartitions transformWith reduceByKey"),
  ...withArity(2, "cogroup join leftOuterJoin rightOuterJoin fullOuterJoin"),
  ...withArity(3, "saveAsTextFiles saveAsJsonFiles saveAsParquetFiles saveAsCsvFiles saveAsAvroFiles"),
  combineByKey: 4,
  eventTimeWindows: beforeOptions(1),
  ...withArity(beforeOptions(2), "updateStateByKey mapWithState window countByWindow"),
  ...withArity(beforeOptions(3), "countByValueAndWindow groupByKeyAndWindow"),
  reduceByWindow: beforeOptions((args) => functionsOf(args) + 2),
  reduceByKeyAndWindow: beforeOptions(
    (args) => functionsOf(args) + (filterPosition(args.slice(functionsOf(args))) < 0 ? 3 : 4),
  ),
};

export const EVENT_TIME_ARITIES = { count: 0, group: 0, reduce: 1, aggregate: 3 };

export const CONTEXT_ARITIES = {
  ...withArity(0, "emptyRDD cancelAllJobs"),
  ...withArity(1, "kafkaRDD broadcast longAccumulator doubleAccumulator collectionAccumulator setCheckpointDir"),
  ...withArity(1, "table dropTempView onWorkerStart"),
  ...withArity(2, "parallelize makeRDD createDataFrame checkpointState"),
  ...withArity(3, "textFile wholeTextFiles csvFile jsonFile avroFile mailFile accumulator"),
  range: 4,
  stop,
};

export const STREAMING_CONTEXT_ARITIES = {
  ...withArity(0, "start runOnce"),
  ...withArity(1, "checkpoint addStreamingListener removeStreamingListener awaitTermination awaitTerminationOrTimeout"),
  ...withArity(1, "socketServerStream kafkaStream"),
  ...withArity(2, "textFileStream csvFileStream jsonFileStream avroFileStream mailStream queueStream sourceStream"),
  lookup: 2,
  socketTextStream: 3,
  stop,
};
