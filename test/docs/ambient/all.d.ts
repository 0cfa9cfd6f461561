// What any fragment in the manual may use. A file here that is named after a page adds to it, for that page.
declare const sc: import("millrace").Context;
declare const StreamingContext: typeof import("millrace").StreamingContext;
declare const ssc: import("millrace").StreamingContext;
