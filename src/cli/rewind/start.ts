import { absolutePath } from "../../storage/index.js";
import { cancelRewind, dryRun, rewind } from "../../streaming/rewind/rewind.js";
import { MillraceError } from "../../support/errors.js";
import { asPlainText } from "../../support/show.js";
import { describePlan, describeRewound } from "./describe.js";
import { MISSING_INPUT_FINDERS } from "./inputs.js";

export interface RewindFlags {
  readonly checkpoint: string;
  readonly to?: number;
  readonly dryRun?: boolean;
  readonly waive?: readonly string[];
  readonly skip?: readonly string[];
  readonly allowMissing?: boolean;
  readonly cancel?: boolean;
}

export async function startRewind(flags: RewindFlags): Promise<void> {
  const path = absolutePath(flags.checkpoint);
  if (flags.cancel) {
    await cancelRewind(path);
    return console.log("The rewind is cancelled.");
  }
  const request = {
    toMs: flags.to!,
    waived: flags.waive ?? [],
    skipped: flags.skip ?? [],
    allowsMissingInput: flags.allowMissing ?? false,
    finders: MISSING_INPUT_FINDERS,
  };
  const { plan, id } = flags.dryRun
    ? { plan: await dryRun(path, request), id: undefined }
    : await rewind(path, request);
  console.log(asPlainText(describePlan(plan)));
  if (plan.obstacles.length > 0) throw new MillraceError([...plan.obstacles, "Nothing has been changed."].join("\n"));
  console.log(id === undefined ? "This was a dry run. Nothing has been changed." : describeRewound(id));
}
