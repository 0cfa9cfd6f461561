import { S3 } from "@aws-sdk/client-s3";
import { MillraceError } from "../../../support/errors.js";
import type { RemoteSettings, S3Profile } from "../settings.js";
import { toRemoteError, isClockCorrected, isExpired, regionNamedBy } from "./errors.js";
import { loadS3Profile } from "./profile.js";
import { repairXmlReplies } from "./xml-repair.js";

const DEFAULT_REGION = "us-east-1";
/** One each for the region, the clock and the credentials. */
const MAX_CORRECTIONS = 3;

interface Connection {
  readonly s3: S3;
  readonly region: string;
}

/**
 * The SDK's client for one bucket. When a request is rejected for a wrong region, clock skew or expired credentials, it
 * corrects the setting, retries, and keeps the correction.
 */
export class BucketClient {
  private connection: Connection;
  private first: Promise<unknown> | undefined;
  private hasSucceeded = false;

  private constructor(
    region: string,
    private readonly endpoint: S3Profile["endpoint"],
  ) {
    this.connection = this.connect(region, 0);
  }

  static async open({ s3Region, s3Endpoint, s3DriverProfile }: RemoteSettings): Promise<BucketClient> {
    const own = await loadS3Profile();
    const endpoint = s3Endpoint ? { url: s3Endpoint, isPathStyle: true } : (own.endpoint ?? s3DriverProfile?.endpoint);
    if (endpoint && !/^https?:\/\//i.test(endpoint.url)) {
      const location = s3Endpoint ? "AWS_ENDPOINT_URL or AWS_ENDPOINT_URL_S3" : "the AWS profile's endpoint_url";
      throw new MillraceError(`Cannot use S3: ${location} is not a URL. Begin it with http:// or https://.`);
    }
    return new BucketClient(s3Region || own.region || s3DriverProfile?.region || DEFAULT_REGION, endpoint);
  }

  /** `requests` may be retried. Any error is thrown as a RemoteError that names `path`. */
  async run<Result>(path: string, requests: (s3: S3) => Promise<Result>): Promise<Result> {
    // Other requests wait for the first, so that only one is redirected to the bucket's region.
    if (this.first) await this.first;
    const result = this.runWithCorrections(path, requests);
    this.first ??= result.catch(() => undefined);
    return result;
  }

  private async runWithCorrections<Result>(path: string, requests: (s3: S3) => Promise<Result>): Promise<Result> {
    for (let corrections = 0; ; corrections++) {
      const used = this.connection;
      try {
        const result = await requests(used.s3);
        this.hasSucceeded = true;
        return result;
      } catch (error) {
        if (corrections < MAX_CORRECTIONS && this.correct(error, used)) continue;
        throw toRemoteError(error, path, { endpoint: this.endpoint?.url, hasSucceeded: this.hasSucceeded });
      }
    }
  }

  /**
   * Returns whether a retry may now succeed. The SDK's `followRegionRedirects` forgets the region after each request.
   */
  private correct(error: unknown, used: Connection): boolean {
    const region = regionNamedBy(error) ?? used.region;
    if (region === used.region && !isExpired(error)) return isClockCorrected(error);
    if (this.connection === used) this.connection = this.connect(region, used.s3.config.systemClockOffset);
    return true;
  }

  private connect(region: string, systemClockOffset: number): Connection {
    const { endpoint } = this;
    // The SDK passes this to its credential providers, which then reread a file that a login tool has rewritten.
    const credentialOptions = { ignoreCache: true };
    const s3 = new S3({
      ...credentialOptions,
      region,
      systemClockOffset,
      ...(endpoint && { endpoint: endpoint.url, forcePathStyle: endpoint.isPathStyle }),
      // The gateway does the retrying, for longer than the SDK would.
      maxAttempts: 1,
      requestHandler: { connectionTimeout: 10_000, socketTimeout: 120_000 },
      // Not every S3-compatible server supports the newer checksums.
      requestChecksumCalculation: "WHEN_REQUIRED",
      responseChecksumValidation: "WHEN_REQUIRED",
    });
    repairXmlReplies(s3);
    return { s3, region };
  }
}
