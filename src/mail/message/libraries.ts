// The mail libraries, each loaded on first use. Every worker loads its own copy, and `require` takes half the time of
// `import`.
import { createRequire } from "node:module";
import type * as mailsplitModule from "@zone-eu/mailsplit";
import { join } from "node:path";
import type * as entitiesModule from "entities/decode";
import type * as libbase64Module from "libbase64";
import type libmimeModule from "libmime";
import type * as libqpModule from "libqp";
import type * as mailparserModule from "mailparser";
import { lazy } from "../../support/lazy.js";

const require = createRequire(import.meta.url);
const load = <Module>(name: string): (() => Module) => lazy(() => require(name) as Module);

export const entities = load<typeof entitiesModule>("entities/decode");
export const libbase64 = load<typeof libbase64Module>("libbase64");
export const libmime = load<typeof libmimeModule>("libmime");
export const libqp = load<typeof libqpModule>("libqp");
export const mailsplit = load<typeof mailsplitModule>("@zone-eu/mailsplit");

/** A private file of mailparser, which is pinned for it. Its main module would load an HTML converter and a linkifier. */
export const mailparserAddresses = lazy(
  () =>
    require(join(require.resolve("mailparser"), "../address-header.js")) as Pick<
      typeof mailparserModule,
      "parseAddressHeader"
    >,
);
