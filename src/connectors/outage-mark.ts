/**
 * `markBacklog` for a source whose server can be out of reach. What is waiting there is unknown until the server
 * answers again, so the mark is made then.
 */
export function markWhenReachable(isUnreachable: () => boolean, mark: () => () => boolean): () => boolean {
  let isRead = isUnreachable() ? undefined : mark();
  return () => {
    if (!isUnreachable()) isRead ??= mark();
    return isRead?.() ?? false;
  };
}
