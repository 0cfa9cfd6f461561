// A year of mail at a watermill. It is the same on every run.
const PEOPLE = ["ada", "bruno", "chidi", "dagny", "emeka"];
const TOPICS = [
  {
    folder: "wheel",
    subject: "The wheel is slow",
    lines: ["Two paddles of the wheel are cracked.", "The wheel needs new oak."],
  },
  {
    folder: "wheel/bearings",
    subject: "Noise from the bearings",
    lines: ["The bearings squeal at dawn.", "Grease is on order."],
  },
  {
    folder: "orders",
    subject: "Flour for the bakery",
    lines: ["The bakery wants rye flour.", "Forty sacks of flour are ready."],
  },
  {
    folder: "river",
    subject: "Water level",
    lines: ["The river rose overnight.", "Open the sluice before the water peaks."],
  },
  {
    folder: "grain",
    subject: "Harvest prices",
    lines: ["Wheat is dearer than rye.", "The grain is dry enough to grind."],
  },
  {
    folder: "visitors",
    subject: "Open day",
    lines: ["A school wants to see the wheel.", "Visitors may take flour home."],
  },
];
const FILES = [
  { name: "ledger.csv", type: "text/csv", line: "rye,40,sacks\n" },
  { name: "notes.md", type: "text/markdown", line: "- check the sluice\n" },
  { name: "levels.json", type: "application/json", line: '{"metres":1.2}\n' },
];
const THREAD_COUNT = 60;
const HOUR_MS = 3_600_000;

export interface FiledMail {
  /** Such as `ada/inbox`. */
  readonly folder: string;
  readonly text: string;
}

/** Each message is yielded twice: in its sender's folder, and in its recipient's. */
export function* madeUpMail(): Generator<FiledMail> {
  let seed = 1;
  const below = (limit: number): number => (seed = (seed * 48_271) % 2_147_483_647) % limit;
  // The lesser of two draws, so that some people and topics stand out.
  const pick = <Item>(items: readonly Item[]): Item => items[Math.min(below(items.length), below(items.length))];

  for (let thread = 0; thread < THREAD_COUNT; thread++) {
    const topic = pick(TOPICS);
    const ids: string[] = [];
    let from = pick(PEOPLE);
    let to = pick(PEOPLE.filter((person) => person !== from));
    let timeMs = Date.UTC(2024, 0, 1) + below(360 * 24) * HOUR_MS;
    do {
      const id = `<${thread}.${ids.length}@example.com>`;
      const headers = [
        `Message-ID: ${id}`,
        `Date: ${new Date(timeMs).toUTCString()}`,
        `From: ${from}@example.com`,
        `To: ${to}@example.com`,
        `Subject: ${ids.length > 0 ? "Re: " : ""}${topic.subject}`,
        ...(ids.length > 0 ? [`In-Reply-To: ${ids.at(-1)}`, `References: ${ids.join(" ")}`] : []),
      ];
      const body = `${pick(topic.lines)}\n${pick(pick(TOPICS).lines)}\n`;
      const content = below(8) === 0 ? withAttachment(body, pick(FILES), 10 + below(400)) : `\n${body}`;
      const text = `${headers.join("\n")}\n${content}`;
      yield { folder: `${from}/sent`, text };
      yield { folder: `${to}/${below(3) === 0 ? topic.folder : "inbox"}`, text };
      ids.push(id);
      [from, to] = [to, from];
      timeMs += (1 + below(30)) * HOUR_MS;
    } while (below(5) < 3);
  }
}

function withAttachment(body: string, file: (typeof FILES)[number], lineCount: number): string {
  return `MIME-Version: 1.0
Content-Type: multipart/mixed; boundary=part

--part
Content-Type: text/plain

${body}
--part
Content-Type: ${file.type}
Content-Disposition: attachment; filename=${file.name}

${file.line.repeat(lineCount)}
--part--
`;
}
