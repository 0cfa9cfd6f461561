/**
 * Implements `markBacklog` for a source whose server may be unreachable. The backlog is unknown during an outage, so
 * the call to `mark` is put off until the server answers again.
 */
export function markWhenReachable(isUnreachable: () => boolean, mark: () => () => boolean): () => boolean {
  let isRead = isUnreachable() ? undefined : mark();
  return () => {
    if (!isUnreachable()) isRead ??= mark();
    return isRead?.() ?? false;
  };
}
