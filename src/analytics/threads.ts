import type { RDD } from "../api/rdd/rdd.js";
import type { MailRecord } from "../mail/record.js";
import { compareNaturally } from "../task/keys/order.js";
import { UnionFind } from "./union-find.js";
import { isoTimeOf, messageIdOf, parentIdOf, rootIdOf } from "./headers.js";
import { type PairCount, rankPairs } from "./correspondents.js";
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

/**
 * Groups messages into threads by `In-Reply-To` and `References`, and ranks the threads and who replies to whom. Copies
 * of a message count once. It shuffles several times, and the driver holds the IDs of all replies in memory.
 *
 * @example
 * ```ts
 * import { threadStats } from "millrace/mail";
 *
 * const mail = sc.mailFile("archive", { fields: ["uuid", "from", "dateUtcEpoch", "subject", "mailFields"] });
 * const { longest } = await threadStats(mail, { top: 5 });
 * for (const { subject, messages } of longest) console.log(subject, messages);
 * ```
 */
export async function threadStats(mail: RDD<Threaded>, options: TopOptions = {}): Promise<ThreadStats> {
  const top = topOf("threadStats", options);
  const distinctPosts = mail
    .map(postOf)
    .keyBy(({ id }) => id)
    .reduceByKey(moreCompleteCopy);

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
  const threads = new UnionFind();
  for (const [id, ancestor] of await links.collect()) threads.union(id, ancestor);

  const threadRoots = posts.context.broadcast(threads.roots());
  try {
    return await posts
      .map((post) => [threadRoots.value.get(post.id) ?? post.id, { first: post, messages: 1 }])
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
    threadRoots.destroy();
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

/** Each key must be a total order, so that a reduce gives the same post in whatever order it meets them. */
function minBy(keyOf: (post: Post) => unknown[], a: Post, b: Post): Post {
  return compareNaturally(keyOf(a), keyOf(b)) <= 0 ? a : b;
}

function moreCompleteCopy(a: Post, b: Post): Post {
  return minBy((post) => [Number(!post.parentId), Number(!post.rootId), JSON.stringify(post)], a, b);
}

/** A message that is not a reply comes first, whatever its date says. */
function earlier(a: Post, b: Post): Post {
  return minBy(({ parentId, sent = "never", id }) => [Number(parentId !== undefined), sent, id], a, b);
}
