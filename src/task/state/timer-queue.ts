interface Timer<Item> {
  readonly dueMs: number;
  readonly item: Item;
}

/** A binary heap, earliest first. */
export class TimerQueue<Item> {
  private readonly heap: Timer<Item>[] = [];

  add(dueMs: number, item: Item): void {
    const { heap } = this;
    let place = heap.length;
    for (let parent; place > 0 && heap[(parent = (place - 1) >> 1)].dueMs > dueMs; place = parent)
      heap[place] = heap[parent];
    heap[place] = { dueMs, item };
  }

  takeIfDue(nowMs: number): Timer<Item> | undefined {
    const { heap } = this;
    if (heap.length === 0 || heap[0].dueMs > nowMs) return undefined;
    const [first] = heap;
    const last = heap.pop()!;
    let place = 0;
    for (let child = 1; child < heap.length; place = child, child = 2 * child + 1) {
      if (child + 1 < heap.length && heap[child + 1].dueMs < heap[child].dueMs) child++;
      if (heap[child].dueMs >= last.dueMs) break;
      heap[place] = heap[child];
    }
    if (heap.length > 0) heap[place] = last;
    return first;
  }
}
