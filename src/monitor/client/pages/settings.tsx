import type { VNode } from "preact";
import type { SettingsGroup } from "../../views/app.js";
import { useLive } from "../live.js";
import { Absent, Card, Heading } from "../parts/card.js";

export function SettingsPage(): VNode {
  const { data: groups, isMissing } = useLive<SettingsGroup[]>("/settings");
  if (!groups) return <Absent what="The list of settings" isMissing={isMissing} />;
  return (
    <>
      <Heading title="Settings">
        <span class="muted">Secrets are hidden before they leave the job.</span>
      </Heading>
      {groups
        .filter(({ settings }) => settings.length > 0)
        .map(({ title, settings }) => (
          <Card key={title} title={title}>
            <dl class="settings">
              {settings.map(({ name, value }) => (
                <div key={name}>
                  <dt>{name}</dt>
                  <dd>{value}</dd>
                </div>
              ))}
            </dl>
          </Card>
        ))}
    </>
  );
}
