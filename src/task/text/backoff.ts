const MAX_PAUSE = 256;

/** Pauses a fast way that does not suit the input, from its third miss in a row, for twice as many turns each time. */
export class Backoff {
  private pause = 0;
  private left = 0;

  /** Call it once a turn. */
  isPaused(): boolean {
    return this.left > 0 && this.left-- > 0;
  }

  report(wasWorthwhile: boolean): void {
    this.left = wasWorthwhile ? 0 : this.pause >> 2;
    this.pause = wasWorthwhile ? 0 : Math.min(2 * this.pause + 1, 4 * MAX_PAUSE);
  }
}
