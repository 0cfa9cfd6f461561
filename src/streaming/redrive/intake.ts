// The stream's side of a redrive: turns the requests that a batch's plan names into input for its sources and steps.
import { basename } from "node:path";
import { operatorNode } from "../../builders/narrow.js";
import type { BadRecord } from "../../formats/index.js";
import { nameInput } from "../../plan/input-names.js";
import type { PlanNode } from "../../plan/node.js";
import { labelOf } from "../../plan/origin.js";
import { sumOf } from "../../support/arrays.js";
import { show } from "../../support/show.js";
import { isEdited } from "../../task/operators/letter-keys.js";
import { restoreLetters } from "../../task/operators/letters.js";
import type { BatchContext } from "../batch-execution.js";
import type { RequestRange } from "../checkpoint/journal-records.js";
import type { InputStream } from "../input-stream.js";
import { stepOf } from "./entry.js";
import type { Letter, QueuedLetter } from "./letter.js";
import { RedriveQueue } from "./queue.js";
import { fewOf, redoneBatches } from "./rewound.js";
import { type Consumer, inputsOf, Routes } from "./routes.js";

const FROM_SOURCE = "Redrive it with --from-source, if no output minds getting it twice";
/** The sources whose records can be told from the text of a letter of format 3. */
const LINE_SOURCES = ["textFileStream", "socketTextStream", "socketServerStream"];

/** The letters that one batch takes. */
export class Intake {
  /** Those that have no place in the job as it now is. They are dead letters again. */
  readonly unplaced: Letter[] = [];
  readonly atSteps = new Map<Consumer, BadRecord[]>();
  readonly atSources = new Map<InputStream, BadRecord[]>();
  private readonly routes: Routes;

  private constructor(
    private readonly context: BatchContext,
    private readonly timeMs: number,
  ) {
    this.routes = new Routes(context.graph);
  }

  static async load(context: BatchContext, timeMs: number, [first, last]: RequestRange): Promise<Intake> {
    const { settings, commitLog, emit } = context;
    const intake = new Intake(context, timeMs);
    const queue = new RedriveQueue(settings.checkpoint!);
    const presentFor = redoneBatches(settings.deadLetters, commitLog, () => queue.ledger());
    const hasWindow = context.graph.streams.some((each) => each.repeatsRecords || each.slideMs > settings.intervalMs);
    const [cured, rejected]: string[][] = [[], []];
    for (let number = first; number <= last; number++) {
      for (const queued of (await queue.takenRequest(number)).letters) {
        const present = await presentFor(queued);
        const letter = present ? present.entryOf(queued, number) : queued;
        if (letter) {
          intake.place(letter);
          continue;
        }
        const { why, isRejected } = present!.orphan(queued, hasWindow);
        const message = `Batch ${timeMs} leaves out the redriven letter of ${queued.origin}: ${why}.`;
        const edit = show(queued.entry === "source" ? (queued.input ?? queued.text) : queued.text);
        if (!isRejected) cured.push(message);
        else
          rejected.push(
            isEdited(queued) ? `${message} The old edit, ${edit}, is in ${queue.pathOf(number)}.` : message,
          );
      }
    }
    for (const message of [...fewOf(cured, 1), ...fewOf(rejected)]) emit({ kind: "warning", message });
    return intake;
  }

  get count(): number {
    return this.unplaced.length + this.countAtSteps + sumOf([...this.atSources.values()], ({ length }) => length);
  }

  get countAtSteps(): number {
    return sumOf([...this.atSteps.values()], ({ length }) => length);
  }

  /** Plans that report their records and their rejects. */
  plansAtSource(inputStream: InputStream): PlanNode[] {
    const letters = this.atSources.get(inputStream);
    const name = this.context.commitLog.nameOf(inputStream);
    return letters ? inputStream.readLetters(letters).map((plan) => nameInput(plan, name)) : [];
  }

  planAtStep(consumer: Consumer, letters = this.atSteps.get(consumer)): PlanNode | undefined {
    const settings = { args: undefined, countPartitions: () => 1, dataFor: () => letters! };
    return letters && operatorNode(consumer.origin, restoreLetters, [], settings);
  }

  /** The name of a letter's file within its stream's directory. */
  nameOf(inputStream: InputStream, path: string): string {
    return nameWithin(inputStream, path);
  }

  private place({ entry, ...queued }: QueuedLetter): void {
    const letter = { ...queued, claims: undefined };
    const reason = entry === "source" ? this.placeAtSource(letter) : this.placeAtStep(letter);
    const redrive = letter.redrive ?? { fromSource: entry === "source" };
    if (reason) this.unplaced.push({ ...letter, reason, step: stepOf(letter), redrive });
  }

  /** Returns the reason, if it cannot. */
  private placeAtSource(letter: Letter): string | undefined {
    const isOfStep = stepOf(letter) !== undefined;
    const [, oldFile, oldLine] = (!isOfStep && !letter.redrive && /^((?!socket ).*):(\d+)$/.exec(letter.origin)) || [];
    const { file = oldFile, line = oldLine ? Number(oldLine) : undefined, header, input, redrive = {} } = letter;
    const inputStream = this.sourceOf(letter);
    if (!inputStream) {
      const names = this.context.graph.inputStreams.map((each) => JSON.stringify(this.context.commitLog.nameOf(each)));
      return `its source is not known. Set its field "source" to one of the job's: ${names.join(", ")}`;
    }
    const kept = isOfStep || redrive.record === undefined ? {} : { record: redrive.record, field: redrive.field };
    if (kept.record === undefined && !inputStream.source.readLetters)
      return `${inputStream.source.description} cannot make a record of its text`;
    addTo(this.atSources, inputStream, {
      origin: isOfStep ? (file ? `${file}:${line}` : inputStream.source.description) : letter.origin,
      reason: letter.reason,
      text: input ?? letter.text,
      file,
      line,
      sender: letter.sender,
      header,
      redrive: {
        dialect: redrive.dialect,
        origin: inputStream.settings.withOrigin ? (redrive.origin ?? unknownOrigin(inputStream, file)) : undefined,
        ...kept,
      },
    });
    return undefined;
  }

  /** A letter of format 3 does not name its source, but its origin may. */
  private sourceOf({ source, origin }: Letter): InputStream | undefined {
    const { graph, commitLog } = this.context;
    if (source !== undefined) return graph.inputStreams.find((each) => commitLog.nameOf(each) === source);
    if (graph.inputStreams.length === 1) return graph.inputStreams[0];
    const likely = graph.inputStreams.filter((each) => origin.startsWith(prefixOf(each)));
    return likely.length === 1 ? likely[0] : undefined;
  }

  private placeAtStep(letter: Letter): string | undefined {
    if (!letter.redrive) return this.placeOldAtStep(letter);
    const consumer = this.routes.find(letter.redrive.step!);
    if (!consumer) return `the job has changed too much to tell which step was ${stepOf(letter)}. ${FROM_SOURCE}`;
    if (this.timeMs % inputsOf(consumer)[0].slideMs !== 0)
      return `${labelOf(consumer.origin)} now runs at other times than when it rejected the record. ${FROM_SOURCE}`;
    addTo(this.atSteps, consumer, letter);
    return undefined;
  }

  /** Its text shows the record only if the step reads straight from a source of lines, or of JSON objects. */
  private placeOldAtStep(letter: Letter): string | undefined {
    const { origin, text } = letter;
    const steps = this.context.graph.streams.filter((stream) => origin.startsWith(`${stream.origin.name} at `));
    const reader = steps.length === 1 && steps[0].origin.name === "tryMap" ? steps[0].parents[0].origin.name : "";
    const record = LINE_SOURCES.includes(reader)
      ? "string"
      : reader === "jsonFileStream" && isJsonObject(text) && "parsed";
    if (record) return void addTo(this.atSteps, steps[0], { ...letter, step: origin, redrive: { record } });
    return `an earlier release wrote its letter, which does not say what the record was, or where it came from`;
  }
}

/** What the origins of a source's letters begin with. */
function prefixOf({ source: { description } }: InputStream): string {
  return description.startsWith("directory ") ? `${description.replace("directory ", "")}/` : `${description}:`;
}

/** For a letter from before its stream had `withOrigin`. */
function unknownOrigin(inputStream: InputStream, path: string | undefined): object {
  if (path === undefined) return { address: "", port: 0, received: 0 };
  return { path, name: nameWithin(inputStream, path), offset: 0, modified: 0 };
}

function nameWithin(inputStream: InputStream, path: string): string {
  const prefix = prefixOf(inputStream);
  return path.startsWith(prefix) ? path.slice(prefix.length) : basename(path);
}

function isJsonObject(text: string): boolean {
  try {
    return text.startsWith("{") && JSON.parse(text) !== undefined;
  } catch {
    return false;
  }
}

function addTo<Key>(groups: Map<Key, BadRecord[]>, key: Key, letter: BadRecord): void {
  if (groups.has(key)) groups.get(key)!.push(letter);
  else groups.set(key, [letter]);
}
