import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import type { AppView } from "../views/app.js";
import { formatTime } from "./clock.js";
import { Header } from "./header.js";
import { useRoute, type PageRoute } from "./links.js";
import { ConnectionContext, useConnection } from "./live.js";
import { JobPage } from "./pages/jobs/job.js";
import { JobsPage } from "./pages/jobs/jobs.js";
import { ReceiptsPage } from "./pages/receipts/receipts.js";
import { SettingsPage } from "./pages/settings.js";
import { StoragePage } from "./pages/storage.js";
import { BatchPage } from "./pages/streaming/batch.js";
import { StreamingPage } from "./pages/streaming/streaming.js";
import { UnlockPage } from "./pages/unlock.js";
import { WorkersPage } from "./pages/workers.js";
import { Empty } from "./parts/card.js";
import { ErrorCard } from "./parts/errors.js";
import { ThemeContext, useTheme } from "./theme.js";

function Page({ route: { section, ids, tab }, app }: { route: PageRoute; app: AppView }): VNode {
  switch (section) {
    case "streaming":
      return ids.length > 1 ? (
        <BatchPage streamId={ids[0]} batchTime={ids[1]} />
      ) : (
        <StreamingPage app={app} id={ids[0]} />
      );
    case "receipts":
      return <ReceiptsPage app={app} id={ids[0]} tab={tab} />;
    case "jobs":
      return ids.length > 0 ? <JobPage id={ids[0]} stageId={ids[1]} /> : <JobsPage />;
    case "storage":
      return <StoragePage />;
    case "workers":
      return <WorkersPage />;
    case "settings":
      return <SettingsPage />;
    default:
      return <Empty title="There is no such page">Choose one from the bar above.</Empty>;
  }
}

export function App(): VNode {
  const [isPaused, setPaused] = useState(false);
  const [attempt, setAttempt] = useState(0);
  const [theme, toggleTheme] = useTheme();
  const connection = useConnection(isPaused, attempt);
  const { app, state } = connection;
  const requested = useRoute();
  const route = { ...requested, section: requested.section || (app?.streams.length ? "streaming" : "jobs") };
  // A job that has started another stream has dealt with the failure.
  const isOver = state === "ended" || !app?.streams.some(({ isRunning }) => isRunning);
  const failed = isOver ? app?.streams.findLast(({ error }) => error) : undefined;
  const isOnItsPage =
    route.section === "streaming" && route.ids.length < 2 && (route.ids[0] ?? app?.streams.at(-1)?.id) === failed?.id;

  // Choosing a stage changes the address, but stays on its job's page.
  const pageKey = [route.section, ...route.ids.slice(0, route.section === "jobs" ? 1 : 2)].join("/");
  const main = useRef<HTMLElement>(null);
  useLayoutEffect(() => {
    window.scrollTo(0, 0);
    // If the focused link was removed with the old page, focus the new one, or tabbing would restart at the top bar.
    if (requested.section && app && document.activeElement === document.body)
      main.current?.focus({ preventScroll: true });
  }, [pageKey]);
  useEffect(() => void (document.title = app ? `${app.name} · Millrace` : "Millrace"), [app?.name]);

  return (
    <ConnectionContext.Provider value={connection}>
      <ThemeContext.Provider value={theme}>
        <Header
          section={route.section}
          isPaused={isPaused}
          onPause={() => setPaused(!isPaused)}
          onTheme={toggleTheme}
        />
        <div role="status" class="announcement">
          {state === "ended" && (
            <p>
              <strong>{failed ? "The stream has failed." : "Lost contact."}</strong> The job has ended, or cannot be
              reached.
              {app && ` This is what it last reported, at ${formatTime(app.time)}.`}
            </p>
          )}
        </div>
        <main ref={main} tabIndex={-1} data-connection={state}>
          {failed && !isOnItsPage && (
            <ErrorCard title={`Stream ${failed.id} has failed`} error={failed.error} isBrief />
          )}
          {state === "locked" ? (
            <UnlockPage onToken={() => setAttempt(attempt + 1)} />
          ) : (
            app && <Page key={`${app.startTime}/${pageKey}`} route={route} app={app} />
          )}
        </main>
      </ThemeContext.Provider>
    </ConnectionContext.Provider>
  );
}
