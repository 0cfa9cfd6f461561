import type { DStream } from "../../api/stream/dstream.js";
import type { SqlInput } from "../../api/stream/sql.js";
import type { StreamingContext } from "../../api/stream/streaming-context.js";
import { operatorNode } from "../../builders/narrow.js";
import type { CliSupport } from "../../formats/definition.js";
import type { Format } from "../../formats/index.js";
import type { Origin } from "../../plan/origin.js";
import type { Schema } from "../../sql/schema.js";
import { declaredConversion } from "../../sql/stream/batch-query.js";
import { schemaCheckRefiner } from "../../sql/stream/convert-rows.js";
import { fileMarksRefiner } from "../../sql/stream/file-marks.js";
import { allDigitsRefiner } from "../../sql/stream/json-columns.js";
import { parseLines } from "../../sql/stream/parse-lines.js";
import { absolutePath } from "../../storage/index.js";
import type { StreamFlags } from "./flags.js";
import { cliSupportOf, LINES } from "./formats.js";
import { kafkaValues } from "./kafka.js";

export interface StreamInput extends SqlInput {
  readonly records: DStream<unknown>;
}

export function inputOf(
  ssc: StreamingContext,
  origin: Origin,
  flags: StreamFlags,
  schema: Schema | undefined,
): StreamInput {
  const { dir, format, glob, recursive, archive, follow, rotatedTo, settle, poll } = flags;
  const { host, port } = flags.socket ?? flags.listen ?? {};
  const source = dir ?? flags.topic ?? `${host}:${port}`;
  const afterRead = archive === undefined ? undefined : { archive };
  const watching = { glob, recursive, follow, rotatedTo, settle, poll, afterRead };
  const support = cliSupportOf(format);
  const { values, sourceName = origin.name } = support;
  if (schema) support.checkColumns?.(schema.map(({ type }) => type.kind));
  if (dir === undefined && format === LINES) return { records: linesOf(ssc, flags), values, source };

  const parsing = formatOf(support, flags, schema);
  const records =
    dir === undefined
      ? linesOf(ssc, flags).step(origin, (lines, batch) =>
          batch.watch(operatorNode(origin, parseLines, [lines], { dataFor: () => ({ format: parsing, source }) })),
        )
      : ssc.fileStream(sourceName, dir, watching, [], () => parsing);
  return { records, values, source, text: support.textSettingsOf?.(parsing) };
}

/** Where values are parsed from text, the reader checks them against the schema, since it knows their file and line. */
function formatOf(support: CliSupport, flags: StreamFlags, schema: Schema | undefined): Format {
  const { values } = support;
  const format = support.formatOf(flags);
  const text = support.textSettingsOf?.(format);
  if (!schema && text) return { ...format, refiner: fileMarksRefiner };
  if (values === "javascript") return format;
  if (!schema) return { ...format, refiner: allDigitsRefiner };
  const root = flags.dir === undefined ? undefined : absolutePath(flags.dir);
  return {
    ...format,
    refiner: schemaCheckRefiner({ ...declaredConversion(schema, { values, text, names: [] }), root }),
  };
}

function linesOf(ssc: StreamingContext, flags: StreamFlags): DStream<string> {
  const { socket, listen, kafka, encoding } = flags;
  if (kafka !== undefined) return kafkaValues(ssc, kafka, flags);
  if (socket) return ssc.socketTextStream(socket.host, socket.port, { encoding });
  const lines = ssc.socketServerStream({ ...listen!, encoding });
  // With port 0 the system picks the port, and the user has no other way to learn it.
  const announcing = ssc.events$.subscribe(() => {
    const address = lines.address();
    if (!address) return;
    console.error(`Listening on ${address.host}:${address.port}`);
    announcing.unsubscribe();
  });
  return lines;
}
