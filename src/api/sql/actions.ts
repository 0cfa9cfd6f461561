import { tableText } from "../../sql/table-text.js";
import type { Row } from "../../sql/values.js";
import type { ActionOptions } from "../arguments.js";
import { DataFrameBase } from "./base.js";

/** The operations that run the query. */
export abstract class Actions<out T> extends DataFrameBase<T> {
  collect(options?: ActionOptions): Promise<T[]> {
    return this.act("collect", options, (query, sql) => query.rows<T>(`SELECT * FROM (${sql}\n)`));
  }

  count(options?: ActionOptions): Promise<number> {
    return this.act("count", options, async (query, sql) => {
      const [{ n }] = await query.rows<{ n: number }>(`SELECT count(*) AS n FROM (${sql}\n)`);
      return n;
    });
  }

  show(count = 20, options?: ActionOptions): Promise<void> {
    return this.act("show", options, async (query, sql) => {
      const schema = await query.describe(sql);
      const rows = await query.rows<Row>(`SELECT * FROM (${sql}\n) LIMIT ${query.bind(count)}`);
      console.log(
        tableText(
          schema,
          rows.map((row) => schema.map(({ name }) => row[name])),
          20,
        ),
      );
    });
  }
}
