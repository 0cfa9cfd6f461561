// Every worker loads these, and `require` does it in half the time of `import`.
import { createRequire } from "node:module";
import type * as entitiesModule from "entities/decode";
import type libmimeModule from "libmime";
import type * as mailparserModule from "mailparser";
import type addressparserModule from "nodemailer/lib/addressparser";
import { lazy } from "../../support/lazy.js";

const load = <Module>(name: string): (() => Module) => lazy(() => createRequire(import.meta.url)(name) as Module);

export const addressparser = load<typeof addressparserModule>("nodemailer/lib/addressparser");
export const entities = load<typeof entitiesModule>("entities/decode");
export const libmime = load<typeof libmimeModule>("libmime");
export const mailparser = load<typeof mailparserModule>("mailparser");
