/**
 * `markBacklog` for a source whose server can be out of reach. What is waiting there is unknown until the server
 * answers again, so the mark is made then.
 */
export function markWhenReachable(isAway: () => boolean, mark: () => () => boolean): () => boolean {
  let isRead = isAway() ? undefined : mark();
  return () => {
    if (!isAway()) isRead ??= mark();
    return isRead?.() ?? false;
  };
}
