// The Common Log Format of web servers: 192.0.2.1 - - [03/Feb/2025:09:00:00 +0000] "GET /docs HTTP/1.1" 200 512
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratchDirectory } from "./scratch.js";

export interface Hit {
  readonly visitor: string;
  readonly time: number;
  readonly path: string;
}

export function parseHit(line: string): Hit {
  const [, visitor, day, clock, path] = /^(\S+) \S+ \S+ \[([^:]+):([^\]]+)\] "\S+ (\S+)/.exec(line) ?? [];
  const time = Date.parse(`${day?.replaceAll("/", " ")} ${clock}`);
  if (Number.isNaN(time)) throw new Error("This is not a line of an access log.");
  return { visitor, time, path };
}

const MINUTE_MS = 60_000;
const PAGES = ["/", "/docs", "/docs/streams", "/download", "/blog"];

function lineOf({ visitor, time, path }: Hit): string {
  const [, day, month, year, clock] = new Date(time).toUTCString().split(" ");
  return `${visitor} - - [${day}/${month}/${year}:${clock} +0000] "GET ${path} HTTP/1.1" 200 512\n`;
}

/** A directory with a made-up log, in which three visitors each come twice in a day. */
export function sampleLogDirectory(): string {
  const morning = Date.UTC(2025, 1, 3, 9);
  const hits = [1, 2, 3].flatMap((visitor) =>
    [0, 4 * 60].flatMap((visitMinute) =>
      PAGES.slice(0, visitor + 2).map((path, click) => {
        const time = morning + (visitMinute + visitor * 7 + click * 3) * MINUTE_MS;
        return { visitor: `192.0.2.${visitor}`, time, path };
      }),
    ),
  );
  const directory = scratchDirectory();
  writeFileSync(
    join(directory, "access.log"),
    hits
      .sort((a, b) => a.time - b.time)
      .map(lineOf)
      .join(""),
  );
  return directory;
}
