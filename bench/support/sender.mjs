import { once } from "node:events";
import { createServer } from "node:net";

/** A server on loopback. For each connection, it writes what `textSource()(secondsConnected)` gives, every millisecond. */
export async function startSender(textSource) {
  const server = createServer({ noDelay: true }, (socket) => {
    const nextText = textSource();
    const connectedAt = performance.now();
    const timer = setInterval(() => {
      // A reader that has fallen behind is sent no more until it catches up.
      if (socket.writableNeedDrain) return;
      const text = nextText((performance.now() - connectedAt) / 1000);
      if (text.length > 0) socket.write(text);
    }, 1);
    socket.on("error", () => undefined).on("close", () => clearInterval(timer));
    socket.resume();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { path: String(server.address().port), close: () => server.close() };
}
