// In the shape of Yahoo's streaming benchmark: views of ads are counted for each campaign and 10 s of event time.
import { forEachLine, randomBelow } from "../support/inputs.mjs";
import { checksum } from "../support/pairs.mjs";
import { batchFiles, BATCHES_IN_A_RUN, fileAt, stepped, steppedJob } from "../support/stepped.mjs";

export const name = "ad-events";
export const targets = { spark: 3, "structured-streaming": null, bytewax: null, loop: null };
export const { isCumulative, warmUps, unit, scoreOf } = stepped;

const ADS = 1000;
const ADS_IN_A_CAMPAIGN = 10;
const WINDOW_MS = 10_000;
const idOf = (number) => `00000000-0000-4000-8000-${String(number).padStart(12, "0")}`;

export async function prepare(scale) {
  const random = randomBelow(11);
  const pick = (...choices) => choices[random(choices.length)];
  const lineAt = () =>
    JSON.stringify({
      user_id: idOf(random(1e9)),
      page_id: idOf(random(1e9)),
      ad_id: idOf(random(ADS)),
      ad_type: pick("banner", "modal", "sponsored-search", "mail", "mobile"),
      event_type: pick("view", "click", "purchase"),
      event_time: String(1_700_000_000_000 + random(3 * WINDOW_MS)),
      ip_address: "192.0.2.1",
    });
  const events = 200_000 * scale;
  return { path: await batchFiles(name, events, lineAt), description: `${events.toLocaleString("en")} events a batch` };
}

const campaigns = new Map(
  Array.from({ length: ADS }, (_, ad) => [idOf(ad), `campaign${Math.floor(ad / ADS_IN_A_CAMPAIGN)}`]),
);
const keyOf = (event) => `${Math.floor(Number(event.event_time) / WINDOW_MS)}/${campaigns.get(event.ad_id)}`;

export const millrace = steppedJob(
  (events) =>
    events
      .filter((event) => event.event_type === "view")
      .map((event) => [keyOf(event), 1])
      .reduceByKey((a, b) => a + b)
      .map(([key, views]) => checksum(key, views))
      .reduce((a, b) => a + b),
  { read: (sc, path) => sc.jsonFile(path) },
);

let loopTimeMs = 0;

export async function loop(folder) {
  const results = [];
  while (results.length < BATCHES_IN_A_RUN) {
    const counts = new Map();
    await forEachLine(fileAt(folder, (loopTimeMs += 1000)), (line) => {
      const event = JSON.parse(line);
      if (event.event_type !== "view") return;
      const key = keyOf(event);
      counts.set(key, (counts.get(key) ?? 0) + 1);
    });
    results.push([loopTimeMs, [...counts].reduce((sum, [key, views]) => sum + checksum(key, views), 0)]);
  }
  return results;
}
