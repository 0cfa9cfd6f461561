import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { operatorNode } from "../../builders/narrow.js";
import type { PlanNode } from "../../plan/node.js";
import { readBlock, type Block } from "../../task/blocks/block.js";
import type { Query } from "../query.js";
import { writeRows, type WriteData, type WrittenRows } from "./write-rows.js";

/**
 * Computes a plan into JSON files that DuckDB can read. Local workers write the files, and remote executors send the
 * text to the driver.
 */
export async function gatherRows(
  query: Query,
  node: PlanNode,
  settings: Omit<WriteData, "directory">,
): Promise<WrittenRows[]> {
  const { backend } = query.driver.engine;
  const directory = query.scratchDirectory();
  const data: WriteData = { ...settings, directory: backend.isRemote ? undefined : directory };
  const submission = query.driver.submit(operatorNode(query.origin, writeRows, [node], { dataFor: () => data }));
  const blocks = await submission.blocks({ signal: query.signal });
  try {
    return blocks.map((block, partition) => receive(block, join(directory, `received-${partition}.json`)));
  } finally {
    for (const block of blocks) backend.discard(block);
  }
}

function receive(block: Block, path: string): WrittenRows {
  let written: WrittenRows | undefined;
  for (const records of readBlock(block)) {
    for (const record of records) {
      if (typeof record === "string") appendFileSync(path, record);
      else written = record as WrittenRows;
    }
  }
  return block.count > 1 ? { ...written!, path } : written!;
}
