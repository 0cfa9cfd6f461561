import { resolve } from "node:path";
import { isRemotePath } from "../storage/paths.js";
import { withoutLinks } from "../storage/real-path.js";
import type { CheckpointView } from "../streaming/checkpoint/view.js";
import { isInside } from "../support/paths.js";

/** The description of an output that writes a directory for each batch: `saveAsTextFiles /srv/out/words-*.txt`. */
const BATCH_DIRECTORIES = /^\S+ (.+-)\*([^/]*)$/;

/** Like `SourceContext.isOwnPath`, from what the checkpoint says of the job. */
export function ownPathTest({ path: checkpoint, summary: { job } }: CheckpointView): (path: string) => boolean {
  const folders = [checkpoint, ...(job ? [job.deadLetters] : [])].flatMap((path) => [path, withoutLinks(path)]);
  const outputs = (job?.outputs ?? []).flatMap(({ description }) => {
    const [, given, suffix] = BATCH_DIRECTORIES.exec(description) ?? [];
    if (given === undefined) return [];
    const prefix = isRemotePath(given) ? given : resolve(job!.workingDirectory ?? "", given);
    return [prefix, withoutLinks(prefix)].map((each) => ({ prefix: each, suffix }));
  });
  return (path) =>
    folders.some((folder) => isInside(path, folder)) ||
    outputs.some(
      ({ prefix, suffix }) => path.startsWith(prefix) && /^\d+([^/]*)/.exec(path.slice(prefix.length))?.[1] === suffix,
    );
}
