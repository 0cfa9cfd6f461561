/** What `millrace example` lists. Each name is a file in the folder above. */
export const SUMMARIES = {
  "streaming-word-count": "Counts words in 2-second batches, from a directory or a socket.",
  "top-ten": "Shows the ten most frequent words of a sliding window.",
  "running-totals": "Keeps word counts from one run to the next, in a checkpoint.",
  sessions: "Finds each visitor's sessions in an access log, by event time.",
  intro: "Caches a text, then filters it, counts lines and groups words.",
  "word-count": "Counts the words of a text, in lower case.",
  matrix: "Sums and averages each row of a matrix.",
  crawl: "Puts each file of some directories on one line, with its name.",
  "inverted-index": "Lists the files that hold each word, from the output of crawl.",
  ngrams: "Finds the most frequent phrases that match a pattern.",
  joins: "Joins verses with a table of the books' full names.",
  hive: "Makes a Hive table of delimited text, and a Parquet table from a query on it.",
  sql: "Counts the verses that contain God, and those of each book, by SQL and by DataFrame.",
  "file-formats": "Saves verses as Parquet, JSON, CSV and Avro, and reads each back.",
  "mail-sample": "Makes a small archive of made-up mail, to try `millrace mail` on.",
};

export type ExampleName = keyof typeof SUMMARIES;
