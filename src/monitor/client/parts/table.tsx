import type { ComponentChildren, VNode } from "preact";
import { useRef, useState } from "preact/hooks";

export interface TableColumn<Row> {
  readonly title: string;
  readonly cell: (row: Row) => ComponentChildren;
  /** A `text` column wraps, and takes the room that is left. */
  readonly kind?: "number" | "text";
  /** Hidden on a narrow screen. */
  readonly isMinor?: boolean;
}

interface Props<Row> {
  readonly label: string;
  readonly columns: readonly TableColumn<Row>[];
  readonly rows: readonly Row[];
  readonly keyOf: (row: Row) => string | number;
  /** Makes the first cell a link, and the whole row a target for the pointer. */
  readonly linkOf?: (row: Row) => string;
  /** How many rows to show until the user clicks "Show more". */
  readonly firstRows?: number;
}

const classOf = ({ kind, isMinor }: TableColumn<never>): string => `${kind ?? ""} ${isMinor ? "minor" : ""}`;

/** While frozen, rows keep their positions and only their cells update. */
function useFrozenRows<Row>({ rows, keyOf }: Props<Row>, isFrozen: boolean): readonly Row[] {
  const shown = useRef(rows);
  const fresh = new Map(rows.map((row) => [keyOf(row), row]));
  shown.current = isFrozen ? shown.current.map((row) => fresh.get(keyOf(row)) ?? row) : rows;
  return shown.current;
}

function follow(link: string, event: MouseEvent): void {
  const isOnLink = (event.target as Element).closest("a") !== null;
  if (!isOnLink && document.getSelection()?.type !== "Range") location.hash = link;
}

/** A table whose linked rows do not move while the pointer or the keyboard focus is on them. */
export function Table<Row>(props: Props<Row>): VNode {
  const { label, columns, keyOf, linkOf, firstRows = Infinity } = props;
  const [isPointedAt, setPointedAt] = useState(false);
  const [hasFocus, setFocus] = useState(false);
  const [showsAll, setShowsAll] = useState(false);
  const rows = useFrozenRows(props, linkOf !== undefined && (isPointedAt || hasFocus));
  const isBehind = rows.length > 0 && props.rows.length > 0 && keyOf(rows[0]) !== keyOf(props.rows[0]);
  return (
    <>
      <div class="table">
        <table aria-label={label}>
          <thead>
            <tr>
              {columns.map((column) => (
                <th key={column.title} scope="col" class={classOf(column)}>
                  {column.title}
                </th>
              ))}
            </tr>
          </thead>
          <tbody
            onPointerEnter={() => setPointedAt(true)}
            onPointerLeave={() => setPointedAt(false)}
            onFocusIn={() => setFocus(true)}
            onFocusOut={() => setFocus(false)}
          >
            {rows.slice(0, showsAll ? undefined : firstRows).map((row) => (
              <tr
                key={keyOf(row)}
                class={linkOf && "opens"}
                onClick={linkOf && ((event) => follow(linkOf(row), event))}
              >
                {columns.map((column, index) => (
                  <td key={column.title} class={classOf(column)}>
                    {linkOf && index === 0 ? <a href={linkOf(row)}>{column.cell(row)}</a> : column.cell(row)}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      {(rows.length > firstRows || isBehind) && (
        <footer>
          {rows.length > firstRows && (
            <button type="button" class="text-button" onClick={() => setShowsAll(!showsAll)}>
              {showsAll ? "Show fewer" : "Show more"}
            </button>
          )}
          {isBehind && <span class="muted">New rows wait until you leave the list</span>}
        </footer>
      )}
    </>
  );
}
