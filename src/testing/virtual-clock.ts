import { VirtualAction, VirtualTimeScheduler } from "rxjs";

/** A scheduler whose time passes only when it is told to. */
export class VirtualClock extends VirtualTimeScheduler {
  constructor(startMs: number) {
    super(VirtualAction, startMs);
    this.frame = startMs;
  }

  /** Moves to the next timer, or to `endMs` if that comes first, and runs what is due. Says whether anything was. */
  stepTowards(endMs: number): boolean {
    const nextMs = this.actions.at(0)?.delay ?? Infinity;
    this.maxFrames = Math.min(nextMs, endMs);
    this.flush();
    this.frame = this.maxFrames;
    return nextMs <= endMs;
  }
}
