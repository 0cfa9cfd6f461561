// A workload is a module with:
//   name               also its key in ../spark/Contestant.java and in the Python peers
//   targets            for each peer, how many times better Millrace should be, or null for no target
//   prepare(scale)     makes the input, and gives { path, description, bytes?, beforeRun?(setting), close?() }
//   millrace(sc, path, setting), and loop(path), duckdb(path) or python(path) for those peers
//                      the timed jobs; each gives [key, value] pairs in any order, or { pairs, figures }
// and if it needs them:
//   pairsOf(result)    makes the pairs of something else that the jobs give, such as a directory; it is not timed
//   scoreOf(reply, input), unit, isHigherBetter      what is compared, if not the time of a run
//   settingFor(role, done), describeSetting(setting) a number for the next run, from the { setting, score } so far
//   warmUps            the number of runs that do not count
//   isCumulative       a run's result depends on the runs before it
//   isFresh            each run is a new process, and is timed from its launch
//   commands           in place of the jobs, for each role a function of the path that gives { command, args } or
//                      { sparkClass, args }; a run is that whole command, and pairsOf gets the directory that it ran in
//   isWatched          Millrace runs with its console open
//   sparkMaster, sparkJvm                            spark-submit's master, and its flags for the JVM
import * as adEvents from "./ad-events.mjs";
import * as consoleWordCount from "./console-word-count.mjs";
import * as folderStats from "./folder-stats.mjs";
import * as grep from "./grep.mjs";
import * as groupByKey from "./group-by-key.mjs";
import * as join from "./join.mjs";
import * as landing from "./landing.mjs";
import * as jsonFile from "./json-file.mjs";
import * as latency from "./latency.mjs";
import * as launch from "./launch.mjs";
import * as logisticRegression from "./logistic-regression.mjs";
import * as mailImport from "./mail-import.mjs";
import * as mapWithState from "./map-with-state.mjs";
import * as peakMemory from "./peak-memory.mjs";
import * as reduceByKey from "./reduce-by-key.mjs";
import * as slidingWindow from "./sliding-window.mjs";
import * as smallFiles from "./small-files.mjs";
import * as socketRate from "./socket-rate.mjs";
import * as sortByKey from "./sort-by-key.mjs";
import * as sql from "./sql.mjs";
import * as wordCount from "./word-count.mjs";

export const WORKLOADS = [
  ...landing.streams,
  ...landing.queries,
  ...[wordCount, grep, jsonFile, reduceByKey, groupByKey, join, sortByKey, logisticRegression],
  ...[socketRate, adEvents, slidingWindow, mapWithState, smallFiles, latency],
  ...[launch, peakMemory, folderStats, mailImport, sql.filter, sql.group, sql.join, consoleWordCount],
];
