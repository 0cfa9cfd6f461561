/** Milliseconds since the epoch, with a fraction, on a clock that never steps back. */
export function preciseTime(): number {
  return performance.timeOrigin + performance.now();
}
