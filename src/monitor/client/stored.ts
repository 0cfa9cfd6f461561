/** A value that outlasts a reload, where the browser allows storage, and lasts as long as the page where it does not. */
export function stored(area: "localStorage" | "sessionStorage", key: string): { value: string | undefined } {
  let value: string | undefined;
  function ifAllowed(use: (storage: Storage) => void): void {
    try {
      use(window[area]);
    } catch {
      // The variable still holds it.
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
