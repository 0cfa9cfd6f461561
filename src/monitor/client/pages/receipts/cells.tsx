import type { ComponentChildren, VNode } from "preact";
import { formatCount } from "../../../views/format.js";
import type { ShortList } from "../../../views/receipts.js";
import { orDash } from "../../parts/figures.js";
import type { TableColumn } from "../../parts/table.js";

export function countColumn<Row>(
  title: string,
  countOf: (row: Row) => number | null,
  isMinor = false,
): TableColumn<Row> {
  const unknown = <span title="No receipt has this count">?</span>;
  const cell = (row: Row): ComponentChildren => (countOf(row) === null ? unknown : orDash(countOf(row)!, formatCount));
  return { title, kind: "number", isMinor, cell };
}

export function Lines<Item>({ list, show }: { list: ShortList<Item>; show(item: Item): string }): VNode {
  const { first, count } = list;
  return (
    <>
      {count === 0 && <span class="faint">–</span>}
      {first.map((item, index) => (
        <div key={index} class="line">
          {show(item)}
        </div>
      ))}
      {count > first.length && <div class="muted">and {formatCount(count - first.length)} more</div>}
    </>
  );
}
