import { MillraceError } from "../support/errors.js";
import { checkBoolean, checkChoice, checkOptions, checkText } from "../support/options.js";
import { show } from "../support/show.js";

export interface UiOptions {
  /** By default 4040, or the next free one. With 0 the system picks. If a port given here is taken, the job fails. */
  readonly port?: number | undefined;
  /** The address to listen on: `"127.0.0.1"` by default. Any other needs a token. */
  readonly host?: string | undefined;
  /** A secret that every request for data must carry. By default it is `MILLRACE_UI_TOKEN`, if that is set. */
  readonly token?: string | undefined;
  /**
   * Whether the console shows the keys and values of state. By default it is `MILLRACE_UI_SHOW_STATE`, or else true only
   * if the console listens on loopback.
   */
  readonly showState?: boolean | undefined;
}

export interface UiSettings {
  readonly port: number | undefined;
  readonly host: string;
  readonly token: string | undefined;
  readonly showState?: boolean | undefined;
}

export const LAST_PORT = 65_535;
/** The addresses and Host header names that always refer to this machine. */
export const LOCAL_HOSTS: readonly string[] = ["127.0.0.1", "localhost", "::1"];

const TOKEN_VARIABLE = "MILLRACE_UI_TOKEN";
const STATE_VARIABLE = "MILLRACE_UI_SHOW_STATE";

type Given = boolean | UiOptions | undefined;

/** The job's own option wins over the command line's, one field at a time. */
export function uiSettingsFrom(own: Given, launcher: Given): UiSettings | undefined {
  const [first, second] = [optionsIn(own), optionsIn(launcher)];
  if (!(own ?? launcher)) return undefined;
  const port = first.port ?? second.port;
  const host = checkText("ui.host", first.host ?? second.host ?? LOCAL_HOSTS[0]);
  const token = first.token ?? second.token ?? (process.env[TOKEN_VARIABLE] || undefined);
  if (port !== undefined && !(Number.isInteger(port) && port >= 0 && port <= LAST_PORT)) {
    throw new MillraceError(`ui.port must be a whole number from 0 to ${LAST_PORT}, but is ${show(port)}.`);
  }
  // The message leaves the value out, since it is a secret.
  if (token !== undefined && !(typeof token === "string" && /^[!-~]+$/.test(token))) {
    throw new MillraceError(
      "The console's token must be a string of ASCII letters, digits and punctuation, with no spaces.",
    );
  }
  if (token === undefined && !LOCAL_HOSTS.includes(host)) {
    throw new MillraceError(
      `The console needs a token to listen on ${host}, where others may reach it. Set ${TOKEN_VARIABLE}, or ui.token, to a long random string.`,
    );
  }
  return { port, host, token, showState: showStateFrom(first.showState ?? second.showState) };
}

function showStateFrom(given: unknown): boolean | undefined {
  if (given !== undefined) return checkBoolean("ui.showState", given);
  const text = process.env[STATE_VARIABLE]?.toLowerCase();
  return text ? checkChoice(STATE_VARIABLE, text, ["true", "false"]) === "true" : undefined;
}

/** State is the users' data. Off loopback it would travel in plain HTTP, to all who have the token, as scrapers do. */
export const showsState = ({ host, showState }: UiSettings): boolean => showState ?? LOCAL_HOSTS.includes(host);

function optionsIn(given: Given): UiOptions {
  if (given === undefined || typeof given === "boolean") return {};
  checkOptions<UiOptions>("ui", given, ["port", "host", "token", "showState"]);
  return given;
}
