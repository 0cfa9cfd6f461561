import { operatorNode } from "../../builders/narrow.js";
import type { PlanNode } from "../../plan/node.js";
import { readBlock, type Block } from "../../task/blocks/block.js";
import type { Query } from "../query.js";
import { NumberedFiles } from "./numbered-files.js";
import { type Piece, writeRows, type WriteData, type WrittenRows } from "./write-rows.js";

/**
 * Computes a plan into Parquet files that DuckDB can read. Local workers write the files, and remote executors send the
 * bytes to the driver.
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
    return blocks.map((block, partition) => receive(block, new NumberedFiles(directory, `received-${partition}`)));
  } finally {
    for (const block of blocks) backend.discard(block);
  }
}

function receive(block: Block, files: NumberedFiles): WrittenRows {
  let written: WrittenRows | undefined;
  try {
    for (const records of readBlock(block)) {
      for (const record of records) {
        if (Array.isArray(record)) files.append(...(record as Piece));
        else written = record as WrittenRows;
      }
    }
  } finally {
    files.close();
  }
  return block.count > 1 ? { ...written!, paths: files.paths } : written!;
}
