import { userInfo } from "node:os";
import { getEnvironmentData, setEnvironmentData } from "node:worker_threads";
import { MillraceError } from "../../support/errors.js";
import { checkOptions, checkText } from "../../support/options.js";
import { parseDuration, type Duration } from "../../support/units.js";

/** How to reach HDFS and S3. The options apply to the whole process. Credentials come from the environment. */
export interface StorageOptions {
  /** For a server other than Amazon's, such as `"http://127.0.0.1:9000"`. By default it is `AWS_ENDPOINT_URL`. */
  readonly s3Endpoint?: string | undefined;
  readonly s3Region?: string | undefined;
  /** For `hdfs://`: the web address of each name node. By default they are found in `HADOOP_CONF_DIR`. */
  readonly webhdfsUrls?: readonly string[] | undefined;
  /** By default it is `HADOOP_USER_NAME`, or else the process's user. */
  readonly hdfsUser?: string | undefined;
  /** How long to wait for a store that has stopped answering, `"5m"` by default. */
  readonly retryFor?: Duration | undefined;
}

/** The S3 region and endpoint from a machine's AWS profile and environment. */
export interface S3Profile {
  readonly region: string | undefined;
  readonly endpoint: { readonly url: string; readonly isPathStyle: boolean } | undefined;
}

/** Contains no secrets, so it can be sent to executors. */
export interface RemoteSettings extends Omit<StorageOptions, "retryFor"> {
  readonly hadoopConfDir: string | undefined;
  readonly retryMs: number;
  /** The driver's profile. An executor uses it for whatever its own profile does not set. */
  readonly s3DriverProfile?: S3Profile | undefined;
}

/** The settings are stored as environment data under this key, which worker threads inherit. */
const KEY = "millrace.storage";

function checkUrl(what: string, url: unknown): string {
  if (typeof url === "string" && /^https?:\/\/[^/@\s]+(?:\/\S*)?$/.test(url)) return url.replace(/\/$/, "");
  throw new MillraceError(`${what} must be an address such as "http://host:9000", with no login in it.`);
}

function ownUser(): string | undefined {
  try {
    return userInfo().username;
  } catch {
    // A container's user may have no name.
    return undefined;
  }
}

export function remoteSettingsFrom(options: StorageOptions): RemoteSettings {
  checkOptions("storage", options, ["s3Endpoint", "s3Region", "webhdfsUrls", "hdfsUser", "retryFor"]);
  const { env } = process;
  const { s3Endpoint, s3Region, webhdfsUrls, hdfsUser, retryFor = "5m" } = options;
  return {
    s3Endpoint:
      s3Endpoint === undefined ? env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL : checkUrl("s3Endpoint", s3Endpoint),
    s3Region: s3Region === undefined ? env.AWS_REGION : checkText("s3Region", s3Region),
    webhdfsUrls: webhdfsUrls && [webhdfsUrls].flat().map((url) => checkUrl("Each of webhdfsUrls", url)),
    hdfsUser: hdfsUser === undefined ? env.HADOOP_USER_NAME || ownUser() : checkText("hdfsUser", hdfsUser),
    hadoopConfDir: env.HADOOP_CONF_DIR || (env.HADOOP_HOME && `${env.HADOOP_HOME}/etc/hadoop`),
    retryMs: parseDuration("retryFor", retryFor),
  };
}

export function useRemoteSettings(settings: RemoteSettings): void {
  setEnvironmentData(KEY, settings);
}

export const remoteSettings = (): RemoteSettings =>
  (getEnvironmentData(KEY) as RemoteSettings | undefined) ?? remoteSettingsFrom({});

/** Adds the driver's AWS profile, since an executor that lacks it would connect to a different server. */
export async function settingsForExecutors(): Promise<RemoteSettings> {
  const { loadS3Profile } = await import("./s3/profile.js");
  return { ...remoteSettings(), s3DriverProfile: await loadS3Profile() };
}
