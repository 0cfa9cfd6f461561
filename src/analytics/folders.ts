import type { RDD } from "../api/rdd/rdd.js";
import type { MailRecord } from "../mail/record.js";
import { indexes } from "../support/arrays.js";
import { countEach, highest, whileCached } from "./ranking.js";

const HISTOGRAM_STEP = 25;

/** The `mailFile` options that read only what `folderStats` needs. */
export const FOLDER_INPUT = { fields: ["mailFields"], headers: ["UserName", "FolderName"] } as const;

export interface FolderStats {
  /** Statistics of the number of folders per user. `count` is the number of users. With no users, all are 0. */
  readonly stats: Readonly<Record<"count" | "mean" | "stdev" | "min" | "max", number>>;
  /** How many users have at least `from` folders, and fewer than `to`. */
  readonly histogram: readonly { readonly from: number; readonly to: number; readonly users: number }[];
  /** The user with the most folders. */
  readonly top: { readonly user: string; readonly folders: number } | null;
}

/**
 * Counts the folders that hold each user's mail, by `UserName` and `FolderName`. `stdev` is the population standard
 * deviation. It shuffles twice.
 *
 * @example
 * ```ts
 * import { folderStats } from "millrace/mail";
 *
 * const mail = sc.mailFile("archive", { fields: ["mailFields"], headers: ["UserName", "FolderName"] });
 * const { stats, top } = await folderStats(mail);
 * console.log(stats.mean, top?.user);
 * ```
 */
export async function folderStats(mail: RDD<Pick<MailRecord, "mailFields">>): Promise<FolderStats> {
  const folders = mail
    .filter(({ mailFields }) => mailFields?.FolderName !== undefined)
    .map(({ mailFields }) => [mailFields!.UserName ?? "", mailFields!.FolderName])
    .distinct();

  return whileCached(countEach(folders.keys()), async (foldersByUser) => {
    const { count, mean, stdev, min, max } = await foldersByUser.values().stats();
    if (count === 0) return { stats: { count, mean: 0, stdev: 0, min: 0, max: 0 }, histogram: [], top: null };
    const edges = indexes(Math.floor(max / HISTOGRAM_STEP) + 2).map((step) => step * HISTOGRAM_STEP);
    const [buckets, [[user]]] = await Promise.all([foldersByUser.values().histogram(edges), highest(foldersByUser, 1)]);
    return {
      stats: { count, mean, stdev, min, max },
      histogram: buckets.map((users, step) => ({ from: edges[step], to: edges[step + 1], users })),
      top: { user, folders: max },
    };
  });
}
