/**
 * Enforces `maxRate`, like Spark's RateLimiter: whole records for each batch, with the fraction carried to the next.
 */
export class RateLimiter {
  private credit = 0;

  constructor(private readonly recordsPerBatch: number) {}

  take(): number {
    if (this.recordsPerBatch === Infinity) return Infinity;
    this.credit += this.recordsPerBatch;
    const records = Math.floor(this.credit + 1e-9);
    this.credit -= records;
    return records;
  }
}
