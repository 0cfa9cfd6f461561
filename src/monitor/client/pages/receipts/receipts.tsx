import type { VNode } from "preact";
import type { AppView } from "../../../views/app.js";
import { receiptsLink } from "../../links.js";
import { Absent, Empty, Heading } from "../../parts/card.js";
import { Choice } from "../../parts/choice.js";
import { WithStream } from "../streaming/choose-stream.js";
import { BatchesTab } from "./batches.js";
import { FilesTab } from "./files.js";
import { StateTab } from "./state.js";

const TABS = [
  ["files", "Files", FilesTab],
  ["batches", "Batches", BatchesTab],
  ["state", "State", StateTab],
] as const;

interface Props {
  readonly app: AppView;
  readonly id: number | undefined;
  readonly tab: string | undefined;
}

export function ReceiptsPage({ app, id, tab: wanted }: Props): VNode {
  const [tab, , Tab] = TABS.find(([name]) => name === wanted) ?? TABS[0];
  return (
    <WithStream app={app} id={id} linkOf={(streamId) => receiptsLink(streamId, tab)}>
      {(streamId, outline) =>
        !outline ? (
          <Absent what="This stream" isMissing />
        ) : !outline.hasCheckpoint ? (
          <Empty title="This stream has no checkpoint">
            Its files, batches and state are read from there. Give the <code>StreamingContext</code> a{" "}
            <code>checkpoint</code>, or <code>millrace stream</code> a <code>--checkpoint</code>.
          </Empty>
        ) : (
          <>
            <Heading title="Receipts">
              <Choice
                label="Receipts to show"
                options={TABS.map(([name, text]) => [name, text] as const)}
                value={tab}
                onChange={(next) => (location.hash = receiptsLink(streamId, next))}
              />
            </Heading>
            <Tab key={streamId} streamId={streamId} />
          </>
        )
      }
    </WithStream>
  );
}
