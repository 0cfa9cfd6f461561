export class Basket {
  #items: string[];

  constructor(items: string[]) {
    this.#items = items;
  }

  merge(other: Basket): Basket {
    return new Basket([...this.#items, ...other.#items]);
  }

  list(): string {
    return this.#items.toSorted().join("+");
  }
}
