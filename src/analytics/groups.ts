/** Gathers IDs into groups by the links between them (union-find), so neither order nor a cycle matters. */
export class Groups {
  /** Leads from an ID towards the one that names its group, which has no entry. */
  readonly #next = new Map<string, string>();

  link(a: string, b: string): void {
    const [nameA, nameB] = [this.#nameOf(a), this.#nameOf(b)];
    if (nameA !== nameB) this.#next.set(nameA, nameB);
  }

  /** The name of each ID's group. An ID that is absent is the name of its own. */
  names(): Map<string, string> {
    for (const id of this.#next.keys()) this.#nameOf(id);
    return this.#next;
  }

  #nameOf(id: string): string {
    const path: string[] = [];
    let name = id;
    for (let next; (next = this.#next.get(name)) !== undefined; name = next) path.push(name);
    for (const step of path) this.#next.set(step, name);
    return name;
  }
}
