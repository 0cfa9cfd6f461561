/** Milliseconds since the epoch, with a fraction, on a monotonic clock. */
export function preciseTime(): number {
  return performance.timeOrigin + performance.now();
}
