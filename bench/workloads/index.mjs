// A workload is a module with:
//   name             also its key in ../spark/Contestant.java
//   targets          for each peer, how many times its speed Millrace should reach
//   prepare(scale)   makes the input, and gives { path, bytes, description }
//   millrace(sc, path), loop(path)   the timed jobs; each gives its result as [key, value] pairs, in any order
import * as folderStats from "./folder-stats.mjs";
import * as wordCount from "./word-count.mjs";

export const WORKLOADS = [wordCount, folderStats];
