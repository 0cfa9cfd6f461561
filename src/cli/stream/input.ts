import type { DStream } from "../../api/stream/dstream.js";
import type { SqlInput } from "../../api/stream/sql.js";
import type { StreamingContext } from "../../api/stream/streaming-context.js";
import { operatorNode } from "../../builders/narrow.js";
import { csvFormat, type Format, jsonFormat } from "../../formats/index.js";
import type { Origin } from "../../plan/origin.js";
import type { Schema } from "../../sql/schema.js";
import { declaredConversion } from "../../sql/stream/batch-query.js";
import { schemaCheckRefiner } from "../../sql/stream/convert-rows.js";
import { parseLines } from "../../sql/stream/parse-lines.js";
import { MillraceError } from "../../support/errors.js";
import type { StreamFlags } from "./flags.js";
import { kafkaValues } from "./kafka.js";

export interface Input extends Required<Pick<SqlInput, "values" | "source">> {
  readonly records: DStream<unknown>;
}

export function inputOf(ssc: StreamingContext, origin: Origin, flags: StreamFlags, schema: Schema | undefined): Input {
  const { dir, format, encoding, glob, recursive, archive, follow, rotatedTo, settle, poll } = flags;
  const { host, port } = flags.socket ?? flags.listen ?? {};
  const source = dir ?? flags.topic ?? `${host}:${port}`;
  const afterRead = archive === undefined ? undefined : { archive };
  const watching = { glob, recursive, follow, rotatedTo, settle, poll, afterRead };
  if (format === "avro") return { records: ssc.avroFileStream(source, watching), values: "javascript", source };
  if (format === "text") {
    if (schema && (schema.length > 1 || schema[0].type.kind !== "string")) {
      throw new MillraceError('A line of text is one column, such as "line STRING". For more, use --format csv.');
    }
    const records = dir === undefined ? linesOf(ssc, flags) : ssc.textFileStream(dir, { ...watching, encoding });
    return { records, values: "javascript", source };
  }

  const parsing = formatOf(format, flags, schema);
  const records =
    dir === undefined
      ? linesOf(ssc, flags).step(origin, (lines, batch) =>
          batch.watch(operatorNode(origin, parseLines, [lines], { dataFor: () => ({ format: parsing, source }) })),
        )
      : ssc.fileStream(origin.name, dir, watching, [], () => parsing);
  return { records, values: format, source };
}

function formatOf(kind: "csv" | "json", flags: StreamFlags, schema: Schema | undefined): Format {
  const { header, delimiter, skipLines, encoding } = flags;
  const reading = { encoding, onBadRecord: "skip" } as const;
  const format =
    kind === "csv" ? csvFormat("CSV", { ...reading, header, delimiter, skipLines }) : jsonFormat("JSON", reading);
  return { ...format, refiner: schema && schemaCheckRefiner(declaredConversion(schema, { values: kind, names: [] })) };
}

function linesOf(ssc: StreamingContext, flags: StreamFlags): DStream<string> {
  const { socket, listen, kafka, encoding } = flags;
  if (kafka !== undefined) return kafkaValues(ssc, kafka, flags);
  if (socket) return ssc.socketTextStream(socket.host, socket.port, { encoding });
  const lines = ssc.socketServerStream({ ...listen!, encoding });
  // With port 0, nothing else tells the user where to send.
  const announcing = ssc.events$.subscribe(() => {
    const address = lines.address();
    if (!address) return;
    console.error(`Listening on ${address.host}:${address.port}`);
    announcing.unsubscribe();
  });
  return lines;
}
