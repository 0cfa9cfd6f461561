// A workload is a module with:
//   name             also its key in ../spark/Contestant.java
//   targets          for each peer, how many times its speed Millrace should reach
//   prepare(scale)   makes the input, and gives { path, bytes, description }
//   millrace(sc, path), loop(path)   the timed jobs; each gives its result as [key, value] pairs, in any order
//   python(path)     a timed job too, for the peer of that name
//   pairsOf(result)  if the jobs give something else, such as a directory: makes the pairs of it, untimed
import * as folderStats from "./folder-stats.mjs";
import * as mailImport from "./mail-import.mjs";
import * as wordCount from "./word-count.mjs";

export const WORKLOADS = [wordCount, folderStats, mailImport];
