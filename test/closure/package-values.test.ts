// Values of packages that depend on what the package keeps to itself. Each fixture has a real package's mechanism.
import { expect, test } from "@jest/globals";
import { sweep } from "../support/sweep.js";
import { project, resultOf } from "./project.js";

const PACKAGES = {
  // Like joi.
  "node_modules/rules/number.js": `
    class Rule { $_root = null; check(x) { return this.$_root.prefix + typeof x; } }
    module.exports = new Rule();`,
  "node_modules/rules/index.js": `
    const rule = require("./number.js");
    module.exports = {
      prefix: "is ",
      number() { rule.$_root = this; return rule; },
      extend(prefix) { return { ...this, prefix }; },
    };`,
  "node_modules/clients/client.js": `module.exports = new (class Client { name() { return this.owner.title; } })();`,
  "node_modules/clients/index.js": `
    module.exports = { title: "clients", client: () => Object.assign(require("./client.js"), { owner: module.exports }) };`,
  // Like semver.
  "node_modules/ranges/index.js": `
    const ANY = Symbol("any");
    exports.Range = class Range {
      constructor(bound = ANY) { this.bounds = [bound]; }
      test(x) { return this.bounds[0] === ANY || this.bounds[0] === x; }
    };`,
  // Like currency.js.
  "node_modules/amounts/index.js": `
    const defaults = { format, unit: unitOf("$") };
    function format(amount) { return amount.s.unit() + amount.value; }
    function unitOf(sign) { return () => sign; }
    module.exports = class Amount {
      constructor(value) { this.value = value; this.s = { ...defaults }; }
      static useSign(sign) { defaults.unit = unitOf(sign); }
    };`,
  // Like a plug-in of dayjs.
  "node_modules/spans/index.js": `
    module.exports = (function () {
      var unit, g = (function () { function l(n) { this.n = n; } l.prototype.ms = function () { return this.n * unit; }; return l; })();
      return function (host) { unit = 1000; host.span = (n) => new g(n); host.isSpan = (x) => x instanceof g; };
    })();`,
  "node_modules/host/index.js": "module.exports = {};",
  // Like big.js, dayjs and a database's row.
  "node_modules/@acme/values/index.js": `
    exports.Big = function Big() { this.c = [1]; this.constructor = Big; };
    exports.Day = class M { $d = new Date(0); $D = 1; };
    exports.Cash = function () { this.s = { format: String }; };
    exports.Cash.prototype = { add() {} };
    exports.Row = class Row { id = 1; };`,
};

function run(body: string) {
  const job = `const { Context } = require("millrace");
    const sc = new Context({ master: "local[1]" });
    const onWorker = async (fn) => (await sc.parallelize([1], 1).map(fn).collect())[0];
    const report = (main) => main().then((result) => console.log("RESULT", JSON.stringify(result))).then(() => sc.stop());
    ${body}`;
  return resultOf(project({ ...PACKAGES, "job.cjs": job }), ["job.cjs"]);
}

test("an instance that a package links when it hands it out is linked on the worker", async () => {
  const job = `const rule = require("rules").number();
    report(async () => {
      const held = { client: require("clients").client() };
      return onWorker((x) => [rule.check(x), held.client.name()]);
    });`;
  expect(await run(job)).toEqual(["is number", "clients"]);
});

sweep("its link may lead to an object that no module exports", async () => {
  const job = `const rule = require("rules").extend("a ").number();
    report(() => onWorker((x) => rule.check(x)));`;
  expect(await run(job)).toBe("a number");
});

sweep("a package's own symbol is the same symbol in both directions, and the user's stays apart", async () => {
  const job = `const { Range } = require("ranges");
    const [any, mine] = [new Range(), new Range(Symbol("any"))];
    report(async () => [await onWorker((x) => [any.test(x), mine.test(x)]), (await onWorker(() => new Range())).test(2)]);`;
  expect(await run(job)).toEqual([[true, false], true]);
});

sweep("a package's own function comes back as itself, unless a call made it", async () => {
  const job = `const Amount = require("amounts");
    Amount.useSign("€");
    const amount = new Amount(2);
    report(async () => [
      (await onWorker((x) => new Amount(x))).s.format === amount.s.format,
      await onWorker(() => amount.s.format(amount)),
    ]);`;
  expect(await run(job)).toEqual([true, "€2"]);
});

sweep("a plug-in's class is copied until the worker has installed the plug-in, and is then its own", async () => {
  const job = `const [host, spans] = [require("host"), require("spans")];
    spans(host);
    const span = host.span(2);
    report(async () => {
      const before = await onWorker(() => span.ms());
      sc.onWorkerStart(() => spans(host));
      return [before, await onWorker(() => host.isSpan(span)), host.isSpan(await onWorker((x) => host.span(x)))];
    });`;
  expect(await run(job)).toEqual([2000, true, true]);
});

sweep("toDF names a package's class whose fields cannot be columns, and converts the others", async () => {
  const job = `const { Big, Cash, Day, Row } = require("@acme/values");
    class Mine { a = 1; A = 2; }
    const makers = [() => ({ b: new Big() }), () => ({ d: [new Day()] }), () => new Big(), () => new Day(), () => [new Cash()], () => new Mine(), () => ({ r: new Row() })];
    report(() => Promise.all(makers.map((make) => sc.range(1).map(make).toDF().collect().catch((error) => error.message))));`;
  expect(await run(job)).toEqual([
    expect.stringMatching(/"b" holds an instance of Big, from @acme\/values, which SQL .* Convert it with map/),
    expect.stringContaining(`"d[]" holds an object from @acme/values`),
    expect.stringContaining("A record holds an instance of Big"),
    expect.stringContaining("A record holds an object from @acme/values"),
    expect.stringContaining(`"_1" holds an object from @acme/values`),
    expect.stringContaining("Rename one"),
    [{ r: { id: 1 } }],
  ]);
});
