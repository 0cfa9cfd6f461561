// A Maildir has a file for each message. It is written in `tmp`, delivered to `new`, and moved to `cur` by a client,
// which also appends flags to its name. The name without the flags identifies the message.
import { existsSync, readdirSync } from "node:fs";
import { dirname, join, sep } from "node:path";

/** The flags at the end of a name. Windows allows no colon in a name, so clients there use `;` or `!`. */
const FLAGS = /[:;!]2,[^:;!]*$/;
/** A file of an Enron-style tree, where `new` and `tmp` are folders like any other. */
export const NUMBERED_NAME = /^\d+[._]$/;
const inFolder = (names: string): RegExp => new RegExp(`\\${sep}(?:${names})\\${sep}([^\\${sep}]+)$`);
const DELIVERED = inFolder("cur|new");
const UNDELIVERED = inFolder("tmp");
const DELIVERY_NAME = /^\d{9,}\./;

/** What a message's path would be without its `cur` or `new` and its flags, or `undefined` if it is in no Maildir. */
export function maildirIdentity(path: string): string | undefined {
  const match = DELIVERED.exec(path);
  if (!match || NUMBERED_NAME.test(match[1])) return undefined;
  return path.slice(0, match.index + 1) + match[1].replace(FLAGS, "");
}

export function isUndelivered(path: string): boolean {
  const name = UNDELIVERED.exec(path)?.[1];
  if (name === undefined || NUMBERED_NAME.test(name)) return false;
  return DELIVERY_NAME.test(name) || ["cur", "new"].some((state) => existsSync(join(path, "../..", state)));
}

/** A listing can miss a file that is renamed while it is being made. */
const MAX_LISTINGS = 3;

/** Finds messages that a client has moved. A Maildir's listing is cached, so many moves need only one. */
export class MovedMessages {
  private readonly listings = new Map<string, Map<string, string>>();
  private readonly listingCounts = new Map<string, number>();

  /** Where the message that was at `path` is now. */
  find(path: string): string | undefined {
    const identity = maildirIdentity(path);
    if (identity === undefined) return undefined;
    const maildir = dirname(identity);
    for (let tries = 0; ; tries++) {
      const current = this.listings.get(maildir)?.get(identity);
      if (current !== undefined && existsSync(current)) return current;
      const count = this.listingCounts.get(maildir) ?? 0;
      // A message that is in none of several listings was deleted. The limit keeps an emptied folder from being listed
      // again for each of its messages.
      if (tries === MAX_LISTINGS || (current === undefined && count >= MAX_LISTINGS)) return undefined;
      this.listings.set(maildir, listMaildir(maildir));
      this.listingCounts.set(maildir, count + 1);
    }
  }
}

/** `new` comes first, so that a message on its way to `cur` is seen in one or both. */
function listMaildir(maildir: string): Map<string, string> {
  const paths = ["new", "cur"].flatMap((state) =>
    namesIn(join(maildir, state)).map((name) => join(maildir, state, name)),
  );
  return new Map(paths.map((path) => [maildirIdentity(path) ?? path, path]));
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}
