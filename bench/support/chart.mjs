// A bar for each comparison with Spark, on a scale of powers of two.
const SPARK_PEERS = ["spark", "structured-streaming"];
const WIDTH = 760;
const LABEL_WIDTH = 170;
const ROW_HEIGHT = 24;
const TOP = 48;
const TICKS = [0.25, 0.5, 1, 2, 4, 8, 16, 32];

const STYLE = `
  text { font: 13px system-ui, sans-serif; fill: #24292f }
  rect.page { fill: #fff } line { stroke: #d8dee4 }
  .won { fill: #1a7f8e } .lost { fill: #c4432b }`;

function xOf(ratio) {
  const [least, most] = [TICKS[0], TICKS.at(-1)];
  const share = Math.log(Math.min(Math.max(ratio, least), most) / least) / Math.log(most / least);
  return Math.round(LABEL_WIDTH + share * (WIDTH - LABEL_WIDTH - 70));
}

function barOf({ workload, ratio }, index) {
  const y = TOP + index * ROW_HEIGHT;
  const [left, right] = [xOf(Math.min(ratio, 1)), xOf(Math.max(ratio, 1))];
  const kind = ratio >= 1 ? "won" : "lost";
  return `<text x="${LABEL_WIDTH - 12}" y="${y + 13}" text-anchor="end">${workload}</text>
    <rect class="${kind}" x="${left}" y="${y}" width="${right - left}" height="16"/>
    <text x="${right + 8}" y="${y + 13}">${ratio.toFixed(2)}×</text>`;
}

export function chartOf(rows) {
  const drawn = rows.filter(({ peer, ratio, target }) => SPARK_PEERS.includes(peer) && ratio && target);
  const bottom = TOP + drawn.length * ROW_HEIGHT;
  const grid = TICKS.map(
    (tick) => `<line x1="${xOf(tick)}" x2="${xOf(tick)}" y1="${TOP - 8}" y2="${bottom}"/>
    <text x="${xOf(tick)}" y="${bottom + 16}" text-anchor="middle">${tick}×</text>`,
  );
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${bottom + 30}" width="${WIDTH}" role="img">
    <style>${STYLE}</style>
    <rect class="page" width="100%" height="100%"/>
    <text x="${LABEL_WIDTH}" y="24">How many times better Millrace is than Spark.</text>
    ${[...grid, ...drawn.map(barOf)].join("\n    ")}
</svg>
`;
}
