// A listing does not show that a file is open, and its length is only what the writer last reported to the name node.
import { errorMessage } from "../../../support/errors.js";
import { blocksIn } from "./blocks.js";
import type { WebHdfsClient } from "./client.js";

export interface WriteState {
  readonly isOpen: boolean;
  /** The file's size when `isOpen` was determined, if the server reports it. */
  readonly size?: number;
}

/** Checks whether a file is under construction, that is, open for writing. */
export class OpenFileChecker {
  private hasBlockLocations = true;

  constructor(private readonly client: WebHdfsClient) {}

  async check(path: string, listedSize: number): Promise<WriteState> {
    if (!this.hasBlockLocations) return this.byChecksum(path);
    try {
      // Asking from the end keeps the list of blocks short.
      const parameters = { op: "GET_BLOCK_LOCATIONS", offset: listedSize, length: 1 };
      const blocks = blocksIn(await this.client.send(path, { method: "GET", parameters }));
      return { isOpen: blocks.isUnderConstruction, size: blocks.fileLength };
    } catch (error) {
      if (!errorMessage(error).includes("GET_BLOCK_LOCATIONS")) throw error;
      this.hasBlockLocations = false;
      return this.byChecksum(path);
    }
  }

  /** HttpFS before 3.4 lacks GET_BLOCK_LOCATIONS, but it rejects a checksum request for an open file. */
  private async byChecksum(path: string): Promise<WriteState> {
    try {
      await this.client.send(path, { method: "GET", parameters: { op: "GETFILECHECKSUM" } });
    } catch (error) {
      const message = errorMessage(error);
      if (message.includes(" is under construction")) return { isOpen: true };
      // Only a closed file's checksum reaches the data nodes, so their errors mean "closed". The read will report them.
      if (!message.includes("Fail to get block")) throw error;
    }
    return { isOpen: false };
  }
}
