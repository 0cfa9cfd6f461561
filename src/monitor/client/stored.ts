/** A value that survives a reload if the browser allows storage, and otherwise lasts as long as the page. */
export function stored(area: "localStorage" | "sessionStorage", key: string): { value: string | undefined } {
  let value: string | undefined;
  function ifAllowed(use: (storage: Storage) => void): void {
    try {
      use(window[area]);
    } catch {
      // Storage is blocked, so the value is kept in memory only.
    }
  }
  ifAllowed((storage) => (value = storage.getItem(key) ?? undefined));
  return {
    get value() {
      return value;
    },
    set value(next) {
      value = next;
      ifAllowed((storage) => (next === undefined ? storage.removeItem(key) : storage.setItem(key, next)));
    },
  };
}
