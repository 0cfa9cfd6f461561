import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import type { S3 } from "@aws-sdk/client-s3";

const COMMANDS = /^(?:List|CopyObject|UploadPartCopy|CompleteMultipartUpload)/;

/**
 * Fixes two things in a reply before the SDK parses it. A copy can fail with status 200, and the SDK notices only if
 * nothing follows `</Error>`, not even a line end. And a server that ignores `encoding-type` may send a key's carriage
 * return unescaped, which XML reads as a line feed.
 */
export function repairXmlReplies(s3: S3): void {
  s3.middlewareStack.add(
    (next, { commandName = "" }) =>
      async (args) => {
        const result = await next(args);
        if (!COMMANDS.test(commandName)) return result;
        const response = result.response as { body: Readable };
        const xml = (await buffer(response.body))
          .toString()
          .trim()
          .replace(/<(?:Key|Prefix)>[^<]*/g, (element) => element.replaceAll("\r", "&#13;"));
        response.body = Readable.from([Buffer.from(xml)]);
        return result;
      },
    { step: "deserialize", priority: "low" },
  );
}
