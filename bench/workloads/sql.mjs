import { sqlWorkload } from "../support/sales.mjs";

export const filter = sqlWorkload(
  "sql-filter",
  "SELECT id AS k, product AS v FROM sales WHERE cents > 50000 AND quantity = 7 AND day >= DATE '2024-07-01'",
);

export const group = sqlWorkload(
  "sql-group",
  "SELECT product AS k, sum(quantity * cents) AS v FROM sales GROUP BY product",
);

export const join = sqlWorkload(
  "sql-join",
  "SELECT region AS k, sum(cents) AS v FROM sales JOIN customers ON customer = customers.id GROUP BY region",
);
