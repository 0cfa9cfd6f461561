// A job with module-level values, as ES modules. The tests also compile it to the other forms that tools run.
const SCHEMAS = `
  import { z } from "zod";
  import { CURRENCIES, settings } from "./settings.js";
  const MAX_ID = 4;
  const closed = new Set();
  closed.add("Troy");
  const Address = z.object({ city: z.string().trim().refine((city) => !closed.has(city)) });
  export const Order = z.object({
    id: z.string().max(MAX_ID),
    total: z.coerce.number(),
    currency: z.enum(CURRENCIES).default(settings.currency),
    address: Address.optional(),
  });`;

const SETTINGS = `
  export const CURRENCIES = ["EUR", "GBP"];
  export const settings = { currency: "EUR" };
  settings.currency = "GBP";`;

const TOOLS = `
  import { appendFileSync } from "node:fs";
  import { LRUCache } from "lru-cache";
  import pino from "pino";
  const threadId = () => process.getBuiltinModule("node:worker_threads").threadId;
  appendFileSync("ran.txt", "statement\\n");
  function makeCache(max) {
    appendFileSync("ran.txt", "cache\\n");
    return Object.assign(new LRUCache({ max }), { threadId: threadId() });
  }
  const cache = makeCache(10);
  export function timesSeen(key) {
    cache.set(key, (cache.get(key) ?? 0) + 1);
    return [cache.get(key), cache.threadId > 0];
  }
  export const warmed = new LRUCache({ max: 5 });
  export default pino({ base: { app: "shop" }, timestamp: false }, pino.destination({ dest: "log.txt", sync: true }));`;

const INDEX = `export * from "./schemas.js"; export { default as log, warmed } from "./tools.js";`;

const JOB = `
  import { readFileSync } from "node:fs";
  import { createServer } from "node:net";
  import _ from "lodash";
  import { LRUCache } from "lru-cache";
  import { Context, perWorker } from "millrace";
  import UAParser from "ua-parser-js";
  import { z } from "zod";
  import { log, Order, warmed } from "./index.js";
  import { timesSeen } from "./tools.js";
  import * as schemas from "./schemas.js";

  const sc = new Context({ master: "local[1]", logLevel: "error" });
  const run = (fn, records = [1]) => sc.parallelize(records, 1).map(fn).collect().catch((error) => error.message);

  const parser = new UAParser();
  const child = log.child({ step: "parse" });
  const Tree = z.object({ name: z.string(), get children() { return z.array(Forest).default([]); } });
  const Forest = z.object({ tree: Tree });
  const blocked = new Set(["x"]);
  const isAllowed = (name) => !blocked.has(name);
  const Name = z.string().refine(isAllowed);
  const square = _.memoize((n) => n * n);
  const { first, second } = { first: new LRUCache({ max: 1 }), second: new LRUCache({ max: 2 }) };
  const fetchParser = () => parser;
  const sameParser = fetchParser();
  const service = { parser, factor: 2 };
  class Parsed {
    constructor(id) { this.id = id; }
    isValid() { return Order.safeParse({ id: this.id, total: 1 }).success; }
  }
  const counter = perWorker(async () => ({ count: 0, limit: first.max }));

  const server = createServer();
  const holder = { cache: new LRUCache({ max: 1 }), server: createServer() };
  const withContext = { cache: new LRUCache({ max: 1 }), sc };
  const filled = new LRUCache({ max: 5 });
  filled.set("a", 1);
  const quiet = log.child({});
  quiet.level = "silent";
  const untouched = log.child({});
  if (process.env.NO_SUCH_SETTING) untouched.level = "silent";
  const byHelper = new LRUCache({ max: 5 });
  function fill(target) { target.set("a", 1); }
  fill(byHelper);
  const later = new LRUCache({ max: 5 }), inMain = log.child({});
  function fillLater() { later.set("a", 1); }
  warmed.set("a", 1);
  let lazy;
  const lazily = () => (lazy ??= new LRUCache({ max: 1 }));

  export async function main() {
    log.info("driver"); inMain.level = "silent";
    timesSeen("on the driver");
    const local = new LRUCache({ max: 1 });
    const results = {
      inMain: await run(() => inMain.level),
      imported: await run((row) => Order.parse(row), [{ id: "a", total: "2", address: { city: " Oslo " } }]),
      namespace: await run((id) => schemas.Order.safeParse({ id, total: 1 }).success, ["abcd", "abcde"]),
      kept: [await run(() => timesSeen("k")), await run(() => timesSeen("k"))],
      logged: await run((n) => (child.info({ n }, "worker"), untouched.level)),
      parser: await run((text) => parser.setUA(text).getBrowser().name, ["Mozilla/5.0 Firefox/120.0"]),
      cycle: await run((name) => Tree.parse({ name, children: [{ tree: { name } }] }).children.length, ["a"]),
      refined: [await run((name) => Name.safeParse(name).success, ["x", "y"])],
      memoized: await run((n) => square(n), [3]),
      destructured: await run(() => [first.max, second.max]),
      oneObject: await run(() => [sameParser === parser, service.parser === parser, service.factor]),
      inClass: await sc.parallelize(["a", "abcde"], 2).map((id) => new Parsed(id)).repartition(1).map((one) => one.isValid()).collect(),
      perWorker: [await run(() => ++counter.value.count), await run(() => ++counter.value.count + counter.value.limit)],
      later: [await run(() => later.size)],
      asRecord: await run(() => first),
      server: await run(() => server.listening),
      holder: await run(() => holder.cache.size),
      withContext: await run(() => withContext.cache.size),
      filled: await run(() => filled.get("a")),
      quiet: await run(() => quiet.level),
      byHelper: await run(() => byHelper.get("a")),
      warmed: await run(() => warmed.get("a")),
      lazy: await run(() => lazily().size),
      local: await run(() => local.size),
    };
    blocked.add("y");
    results.refined.push(await run((name) => Name.safeParse(name).success, ["x", "y"]));
    fillLater();
    results.later.push(await run(() => later.size));
    await sc.stop();
    results.ran = readFileSync("ran.txt", "utf8").trim().split("\\n");
    results.log = readFileSync("log.txt", "utf8").trim().split("\\n").map((line) => JSON.parse(line));
    process.stdout.write("RESULT " + JSON.stringify(results) + "\\n");
  }`;

export const MODULES = { schemas: SCHEMAS, settings: SETTINGS, tools: TOOLS, index: INDEX, job: JOB };
