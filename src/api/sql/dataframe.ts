import type { Row } from "../../sql/values.js";
import { Combining } from "./combining.js";

/**
 * A table with named, typed columns. Transformations return a new DataFrame and run nothing; actions return a promise.
 * DuckDB runs the query on the driver, with as many threads as the Context has workers.
 */
export class DataFrame<out T = Row> extends Combining<T> {}
