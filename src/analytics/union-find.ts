/** Groups linked IDs into disjoint sets. The sets do not depend on the order of the links, and cycles are harmless. */
export class UnionFind {
  /** Each ID's parent. The root of a set has no entry. */
  readonly #parents = new Map<string, string>();

  union(a: string, b: string): void {
    const [rootA, rootB] = [this.#find(a), this.#find(b)];
    if (rootA !== rootB) this.#parents.set(rootA, rootB);
  }

  /** The root of each ID's set. An ID that is absent is its own root. */
  roots(): Map<string, string> {
    for (const id of this.#parents.keys()) this.#find(id);
    return this.#parents;
  }

  #find(id: string): string {
    const path: string[] = [];
    let root = id;
    for (let parent; (parent = this.#parents.get(root)) !== undefined; root = parent) path.push(root);
    for (const step of path) this.#parents.set(step, root);
    return root;
  }
}
