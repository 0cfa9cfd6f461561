import { ClosureError } from "../errors.js";

export const USE_PER_WORKER = "Make it with perWorker(() => …), whose function each worker runs once.";

/** Why a declaration cannot run on the workers. Its message completes "…, since". */
export class Refusal extends Error {
  about(title: string, label: string): ClosureError {
    const start = `${label}: ${title}, cannot travel between threads.`;
    return new ClosureError(`${start} It cannot be made again on each worker either, since ${this.message}`);
  }
}
