import type { RDD } from "../api/rdd/rdd.js";
import type { MailRecord } from "../mail/record.js";
import { compareNaturally } from "../task/keys/order.js";
import { Groups } from "./groups.js";
import { isoTimeOf, messageIdOf, parentIdOf, rootIdOf } from "./headers.js";
import { type PairCount, rankPairs } from "./people.js";
import { topOf, type TopOptions, whileCached } from "./ranking.js";

export const THREAD_FIELDS = ["uuid", "from", "dateUtcEpoch", "subject", "mailFields"] as const;
type Threaded = Pick<MailRecord, (typeof THREAD_FIELDS)[number]>;

export interface Thread {
  /** The subject, sender, ID and time of its first message in the input. */
  readonly subject: string;
  readonly from: string;
  readonly messageId: string;
  readonly started: string | null;
  readonly messages: number;
}

export interface ThreadStats {
  /** Who replies to whom. A reply counts only if the message that it answers is in the input. */
  readonly replies: readonly PairCount[];
  /** The threads with the most messages, of those with two or more. */
  readonly longest: readonly Thread[];
}

interface Post {
  readonly id: string;
  readonly parentId: string | undefined;
  readonly rootId: string | undefined;
  readonly from: string;
  readonly subject: string;
  readonly sent: string | undefined;
}

/** Follows `In-Reply-To` and `References`. Copies of a message count once. The driver holds the IDs of all replies. */
export async function threadStats(mail: RDD<Threaded>, options: TopOptions = {}): Promise<ThreadStats> {
  const top = topOf("threadStats", options);
  const distinctPosts = mail
    .map(postOf)
    .keyBy(({ id }) => id)
    .reduceByKey(fullerCopy);

  return whileCached(distinctPosts, async (posts) => {
    const replyPairs = posts
      .values()
      .filter(({ parentId }) => parentId !== undefined)
      .map(({ parentId, from }) => [parentId!, from])
      .join(posts.mapValues(({ from }) => from))
      .values();
    return { replies: await rankPairs(replyPairs, top), longest: await longestThreads(posts.values(), top) };
  });
}

async function longestThreads(posts: RDD<Post>, top: number): Promise<Thread[]> {
  const links = posts.flatMap(({ id, parentId, rootId }) =>
    [parentId, rootId].filter((ancestor) => ancestor !== undefined).map((ancestor) => [id, ancestor]),
  );
  const groups = new Groups();
  for (const [id, ancestor] of await links.collect()) groups.link(id, ancestor);

  const threadNames = posts.context.broadcast(groups.names());
  try {
    return await posts
      .map((post) => [threadNames.value.get(post.id) ?? post.id, { first: post, messages: 1 }])
      .reduceByKey((a, b) => ({ first: earlier(a.first, b.first), messages: a.messages + b.messages }))
      .values()
      .filter(({ messages }) => messages > 1)
      .map(({ first: { subject, from, id, sent }, messages }) => ({
        subject,
        from,
        messageId: id,
        started: sent ?? null,
        messages,
      }))
      .takeOrdered(top, (a, b) => b.messages - a.messages || compareNaturally(a.messageId, b.messageId));
  } finally {
    threadNames.destroy();
  }
}

function postOf(message: Threaded): Post {
  const [id, parentId] = [messageIdOf(message), parentIdOf(message)];
  return {
    id,
    parentId: parentId === id ? undefined : parentId,
    rootId: rootIdOf(message),
    from: message.from.toLowerCase(),
    subject: message.subject,
    sent: isoTimeOf(message.dateUtcEpoch),
  };
}

/** Both choices order all posts, so that they do not depend on which came first. */
function leastBy(keyOf: (post: Post) => unknown[], a: Post, b: Post): Post {
  return compareNaturally(keyOf(a), keyOf(b)) <= 0 ? a : b;
}

function fullerCopy(a: Post, b: Post): Post {
  return leastBy((post) => [Number(!post.parentId), Number(!post.rootId), JSON.stringify(post)], a, b);
}

/** A message that answers none comes first, whatever its sender's clock said. */
function earlier(a: Post, b: Post): Post {
  return leastBy(({ parentId, sent = "never", id }) => [Number(parentId !== undefined), sent, id], a, b);
}
