declare const words: import("millrace").DStream<string>;
declare const pairs: import("millrace").DStream<[string, number]>;
declare const hits: import("millrace").DStream<{ visitor: string; at: Date }>;
