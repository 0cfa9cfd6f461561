import { VirtualAction, VirtualTimeScheduler } from "rxjs";

/** An RxJS scheduler whose time advances only in `stepTowards`. */
export class VirtualClock extends VirtualTimeScheduler {
  constructor(startMs: number) {
    super(VirtualAction, startMs);
    this.frame = startMs;
  }

  /** Advances to the next timer, or to `endMs` if that is sooner, and runs what is due. Returns whether a timer ran. */
  stepTowards(endMs: number): boolean {
    const nextMs = this.actions.at(0)?.delay ?? Infinity;
    this.maxFrames = Math.min(nextMs, endMs);
    this.flush();
    this.frame = this.maxFrames;
    return nextMs <= endMs;
  }
}
