declare const words: import("millrace").RDD<string>;
