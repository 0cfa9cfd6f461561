import { type CallFrame, callFrames } from "./inspector.js";
import { scanScripts, type Script, userScripts } from "./scripts.js";

export interface PausedFrame extends CallFrame {
  readonly script: Script;
}

/** The user's call frames that are now on the stack, innermost first. This takes as long as a scan of the scripts. */
export function pausedFrames(): PausedFrame[] {
  let frames: PausedFrame[] = [];
  scanScripts(() => {
    const scripts = new Map(userScripts().map((script) => [script.source!.scriptId, script]));
    frames = callFrames((id) => scripts.has(id)).map((frame) => ({
      ...frame,
      script: scripts.get(frame.location.scriptId)!,
    }));
  });
  return frames;
}
