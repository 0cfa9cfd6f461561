/* eslint-disable no-unused-private-class-members -- having one is what is tested */
import { EventEmitter } from "node:events";
import { inherits } from "node:util";
import { afterAll, describe, expect, test } from "@jest/globals";
import { Node } from "acorn";
import { NOT_SERIALIZABLE, hasPlainInstances, unpack } from "../../src/closure/index.js";
import { packed, Remote } from "./remote.mjs";

const remote = new Remote();
const other = new Remote();
afterAll(() => Promise.all([remote.close(), other.close()]));

describe("a class", () => {
  test("keeps its inheritance, getters, fields and statics", async () => {
    const unit = "cm";
    class Shape {
      static made = ["none"];
      tags = [unit];
      describe() {
        return `${this.area}${unit}`;
      }
    }
    class Square extends Shape {
      static ONE = new Square(1);
      constructor(readonly side) {
        super();
      }
      get area() {
        return this.side ** 2;
      }
      describe() {
        return `square ${super.describe()}`;
      }
    }
    const three = new Square(3);
    const result = await remote.run(() => [three.describe(), Square.ONE.area, Square.made, new Square(2)]);
    expect(result).toStrictEqual(["square 9cm", 1, ["none"], new Square(2)]);
  });

  test("does not run its static code again, and keeps its private statics", async () => {
    let definitions = 0;
    class Counter {
      static #count = ++definitions;
      static #names = new Set(["a"]);
      static {
        definitions++;
      }
      static next = () => Counter.name;
      static bump() {
        return [++Counter.#count, Counter.#names.has("a")];
      }
    }
    Counter.bump();
    expect(await remote.run(() => [Counter.bump(), Counter.next()])).toEqual([[3, true], "Counter"]);
  });

  test("keeps computed keys, mixins and methods added later", async () => {
    const size = Symbol("size");
    const keys = { id: "key" };
    const withName = (Base, method) =>
      class extends Base {
        [method]() {
          return "named";
        }
      };
    class List extends withName(Object, "name") {
      [keys.id] = 7;
      *[Symbol.iterator]() {
        yield this[size]();
      }
      [size]() {
        return this[keys.id] - 5;
      }
      replaced() {
        return "old";
      }
    }
    List.prototype.replaced = () => "new";
    const use = () => [...new List(), new List().name(), new List().key, new List().replaced()];
    expect(await remote.run(use)).toEqual([2, "named", 7, "new"]);
    expect(
      await other.run((list) => [...list, new list.constructor().key], await remote.run(() => new List())),
    ).toEqual([2, 7]);
  });

  test("may be an old-style function", async () => {
    function Animal(name) {
      this.name = name;
    }
    Animal.prototype = {
      speak() {
        return `${this.name} speaks`;
      },
    };
    function dog(name) {
      Animal.call(this, name);
    }
    inherits(dog, Animal);
    const [words, rex] = await remote.run(
      (given) => [given instanceof Animal && given.speak(), new dog("Rex")],
      new dog("Bo"),
    );
    expect(words).toBe("Bo speaks");
    expect(rex).toBeInstanceOf(dog);
    expect(await remote.run(() => new Animal("Cat"))).toBeInstanceOf(Animal);
  });

  test("may extend a built-in one", async () => {
    class Failure extends Error {
      code = 7;
    }
    class Tally extends Map {
      total = 0;
      set(key, value) {
        this.total += value.n;
        return super.set(key, value);
      }
    }
    class Row extends Array {}
    class Bus extends EventEmitter {}
    const given = [new Failure("no"), new Tally().set("a", { n: 2 }), Row.of(1, 2)];
    const [failure, tally, row, heard] = await remote.run(() => [...given, new Bus().on("x", () => {}).emit("x")]);
    expect([failure instanceof Failure, failure.message, failure.code]).toEqual([true, "no", 7]);
    expect([tally instanceof Tally, tally.total, tally.get("a")]).toEqual([true, 2, { n: 2 }]);
    expect([row instanceof Row, [...row], heard]).toEqual([true, [1, 2], true]);
  });

  test("with private fields works where its instances stay inside the function", async () => {
    class Secret {
      #value = 4;
      reveal = () => this.#value;
    }
    expect(await remote.run(() => new Secret().reveal())).toBe(4);
  });

  test("keeps a bound method that uses super", async () => {
    class Base {
      name() {
        return "base";
      }
    }
    class Child extends Base {
      name() {
        return `${super.name()} child`;
      }
    }
    const child = new Child();
    expect(await remote.run(child.name.bind(child))).toBe("base child");
  });

  test("defined on a worker reaches the driver and another worker", async () => {
    const bytes = await remote.send(
      packed(() => {
        const factor = 2;
        class Local {
          n = 4;
          twice() {
            return this.n * factor;
          }
        }
        return new Local();
      }),
    );
    const [[first], [second]] = [unpack(bytes), unpack(bytes)];
    expect([first.twice(), first.constructor === second.constructor]).toEqual([8, true]);
    expect(await other.run((local) => local.twice(), first)).toBe(8);
  });
});

describe("the snapshot of a class on a worker", () => {
  function scaled() {
    const settings = { factor: 1 };
    const seen = new Set();
    class Point {
      x = 10;
      scaled() {
        return this.x * settings.factor;
      }
      visit() {
        Point.visits = (Point.visits ?? 0) + 1;
        return [seen.add(seen.size).size, Point.visits];
      }
    }
    return { settings, Point };
  }
  const run = async (task, records) => unpack(await remote.send(task, records))[0];

  test("is the task's, whatever an old record brings", async () => {
    const { settings, Point } = scaled();
    const fromDriver = packed(new Point());
    const fromWorker = await other.send(packed(() => new Point()));
    settings.factor = 2;
    const task = packed((point) => [point instanceof Point, point.scaled()]);
    expect([await run(task, fromDriver), await run(task, fromWorker)]).toEqual([
      [true, 20],
      [true, 20],
    ]);
  });

  test("is each job's own when two jobs take turns", async () => {
    const { settings, Point } = scaled();
    const use = () => new Point().scaled();
    const first = packed(use);
    settings.factor = 2;
    const second = packed(use);
    expect([await run(first), await run(second), await run(first)]).toEqual([10, 20, 10]);
  });

  test("comes with a newer record if the task does not name the class", async () => {
    const { settings, Point } = scaled();
    await remote.run(() => new Point());
    settings.factor = 3;
    const record = await other.send(packed(() => new Point()));
    expect(
      await run(
        packed((point) => point.scaled()),
        record,
      ),
    ).toBe(30);
  });

  test("holds nothing that an earlier task changed", async () => {
    const { Point } = scaled();
    const task = packed(() => new Point().visit());
    expect([await run(task), await run(task)]).toEqual([
      [1, 1],
      [1, 1],
    ]);
  });

  test("keeps the constants of a frozen class identical to captured ones", async () => {
    class Color {
      static RED = new Color();
    }
    const { RED } = Object.freeze(Color);
    const check = () => RED === Color.RED;
    expect([await remote.run(check), await remote.run(check)]).toEqual([true, true]);
  });
});

describe("hasPlainInstances", () => {
  class Plain {
    x = 1;
    static #count = 0;
  }
  class Private {
    #x = 1;
  }
  const hidden = new WeakMap();
  class Hiding {
    constructor() {
      hidden.set(this, 1);
    }
  }
  class Refused {
    get [NOT_SERIALIZABLE]() {
      return "Do not.";
    }
  }

  test.each([
    ["a class of fields", new Plain(), true],
    ["its subclass", new (class extends Plain {})(), true],
    ["a package's class", new Node({ options: {} }, 0), true],
    ["private fields", new Private(), false],
    ["inherited private fields", new (class extends Private {})(), false],
    ["state in a WeakMap", new Hiding(), false],
    ["a Map's subclass", new (class extends Map {})(), false],
    ["an error", new Error(), false],
    ["a URL", new URL("http://a"), false],
    ["an emitter", new EventEmitter(), false],
    ["an iterator", [].values(), false],
    ["what cannot travel", new Refused(), false],
  ])("of %s", (_name, sample, expected) => expect(hasPlainInstances(sample)).toBe(expected));
});
