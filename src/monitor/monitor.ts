import type { Observable } from "rxjs";
import { Subject } from "../support/rx.js";
import type { StreamingEvent } from "../streaming/events.js";
import { errorMessage } from "../support/errors.js";
import { logEvent } from "./log/events.js";
import { showProgressOnTerminal } from "./progress/display.js";
import type { RunningServer } from "./server/server.js";
import type { UiSettings } from "./ui-options.js";
import type { WatchedApp, WatchedStream } from "./monitored-app.js";

/** Receives the events of a Context and its streams, and passes them to the log and, with `ui`, to the server. */
export class Monitor {
  /**
   * Rejects only if a specific port was requested. Unless the job handles that, it ends the process, as Node's `listen`
   * does.
   */
  readonly url: Promise<string | undefined>;
  private readonly server: Promise<RunningServer | undefined>;
  private readonly streams = new Subject<WatchedStream>();
  private streamsMade = 0;
  /** Events that are buffered while the server's modules load. */
  private buffered: (() => void)[] | undefined = [];

  constructor(private readonly app: Pick<WatchedApp, "settings" | "engine" | "log">) {
    app.engine.events.subscribe((event) => logEvent(app.log, event));
    app.engine.details.subscribe((message) => app.log.write({ level: "debug", kind: "detail", message }));
    showProgressOnTerminal(app.engine, app.log);
    this.server = app.settings.ui ? this.serve(app.settings.ui) : Promise.resolve(undefined);
    this.url = this.server.then((server) => server?.url);
  }

  /** Returns the stream's id. */
  watchStream(events$: Observable<StreamingEvent>, view: Pick<WatchedStream, "settings" | "status">): number {
    const id = this.streamsMade++;
    events$.subscribe((event) => logEvent(this.app.log, event));
    if (this.app.settings.ui) {
      const stream = { id, ...view, events$: this.relay(events$) };
      this.deliver(() => this.streams.next(stream));
    }
    return id;
  }

  async stop(): Promise<void> {
    const server = await this.server.catch(() => undefined);
    await server?.close();
  }

  private async serve(ui: UiSettings): Promise<RunningServer | undefined> {
    const events$ = this.relay(this.app.engine.events);
    const app: WatchedApp = { ...this.app, startTime: Date.now(), events$, streams$: this.streams };
    try {
      const [{ routesFor }, { startServer }] = await Promise.all([
        import("./server/routes.js"),
        import("./server/server.js"),
      ]);
      const routes = routesFor(app);
      this.flush();
      return await startServer(ui, routes, app.log);
    } catch (error) {
      this.flush();
      if (ui.port) throw error;
      app.log.warn(`The job goes on without its console. ${errorMessage(error)}`);
      return undefined;
    }
  }

  private relay<Event>(events$: Observable<Event>): Observable<Event> {
    const relayed = new Subject<Event>();
    events$.subscribe({
      next: (event) => this.deliver(() => relayed.next(event)),
      complete: () => this.deliver(() => relayed.complete()),
    });
    return relayed;
  }

  private deliver(action: () => void): void {
    if (this.buffered) this.buffered.push(action);
    else action();
  }

  private flush(): void {
    const buffered = this.buffered ?? [];
    this.buffered = undefined;
    for (const action of buffered) action();
  }
}
