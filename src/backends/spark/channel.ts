import type { Readable, Writable } from "node:stream";

const LENGTH_BYTES = 4;

function lengthBytes(length: number): Buffer {
  const bytes = Buffer.allocUnsafe(LENGTH_BYTES);
  bytes.writeInt32BE(length);
  return bytes;
}

/**
 * Node's end of bridge/Channel.scala. A message is a count of parts, then each part after its length. The first part
 * is JSON, and the others are bytes that the JVM only carries.
 */
export class Channel<Incoming, Outgoing> {
  constructor(
    input: Readable,
    private readonly output: Writable,
    onMessage: (message: Incoming, parts: Buffer[]) => void,
  ) {
    const wanted = messages(onMessage);
    let [target, filled] = [wanted.next().value, 0];
    input.on("data", (chunk: Buffer) => {
      for (let at = 0; at < chunk.length || filled === target.length;) {
        const copied = chunk.copy(target, filled, at);
        at += copied;
        if ((filled += copied) === target.length) [target, filled] = [wanted.next().value, 0];
      }
    });
  }

  send(message: Outgoing, parts: readonly Uint8Array[] = []): void {
    const { output } = this;
    // Combine the messages of one event loop turn into a single write.
    if (!output.writableCorked) {
      output.cork();
      process.nextTick(() => output.uncork());
    }
    output.write(lengthBytes(parts.length + 1));
    for (const part of [Buffer.from(JSON.stringify(message)), ...parts]) {
      output.write(lengthBytes(part.length));
      output.write(part);
    }
  }
}

/**
 * A parser that yields the buffers to fill in turn. Each part has its own memory, since it may be kept or sent to a
 * thread.
 */
function* messages<Message>(onMessage: (message: Message, parts: Buffer[]) => void): Generator<Buffer, never> {
  const length = Buffer.alloc(LENGTH_BYTES);
  for (;;) {
    const parts: Buffer[] = [];
    yield length;
    for (let count = length.readInt32BE(); count > 0; count--) {
      yield length;
      const part = Buffer.allocUnsafeSlow(length.readInt32BE());
      yield part;
      parts.push(part);
    }
    onMessage(JSON.parse(parts[0].toString()) as Message, parts.slice(1));
  }
}
