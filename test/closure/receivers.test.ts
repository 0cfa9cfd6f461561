import { EventEmitter } from "node:events";
import { Socket } from "node:net";
import { afterAll, describe, expect, test } from "@jest/globals";
import { packed, Remote } from "./remote.mjs";

const remote = new Remote();
afterAll(() => remote.close());

const effects: unknown[] = [];
const effect = (value) => (effects.push(value), [value]);

class Base {
  socket = new Socket();
  offset(x) {
    return x + 1;
  }
}

class Job extends Base {
  static rate = 7;
  static #secret = 8;
  factor = 3;
  count = 0;
  #bonus = 100;
  #socket = new Socket();
  scale = (x) => x * this.factor;
  fromConstructor;
  constructor() {
    super();
    this.fromConstructor = (x) => x - this.factor;
  }
  get twice() {
    return this.factor * 2;
  }
  helper(x) {
    return this.scale(x) + this.twice;
  }
  offset(x) {
    return super.offset(x) + this.#bonus;
  }
  #add(x) {
    return x + this.#bonus + this.factor;
  }
  get #half() {
    return this.#bonus / 2;
  }
  bonus() {
    return this.#bonus;
  }
  bump() {
    this.count++;
  }
  working() {
    return {
      "a field": [(x) => x * this.factor, 6],
      "a method": [(x) => this.helper(x), 12],
      "a private field": [(x) => x + this.#bonus, 102],
      "a private method": [(x) => this.#add(x), 105],
      "a method that uses super": [(x) => this.offset(x), 103],
      "an inner arrow": [(x) => [x].map((y) => y * this.factor)[0], 6],
      "a destructured field": [
        (x) => {
          const { factor } = this;
          return x * factor;
        },
        6,
      ],
      "its class": [(x) => x * (this.constructor as typeof Job).rate, 14],
      "a field, being async": [async (x) => (await x) * this.factor, 6],
      "a field, being a field itself": [this.scale, 6],
      "a field, from the constructor": [this.fromConstructor, -1],
      "a private field, being a bound method": [this.bonus.bind(this), 100],
      "a private field, being a bound private method": [this.#add.bind(this), 105],
      "a private accessor": [() => this.#half, 50],
      "a field, being a bound method": [this.helper.bind(this), 12],
    };
  }
  refused() {
    return {
      "assigns to `this.count`, and each task would change only its own copy. Use an accumulator": () => this.count++,
      "assigns to `this.#bonus`": (x) => (this.#bonus += x),
      "assigns to `this.count`": () => this.bump(),
      "the captured `this.socket` cannot travel between threads: it is a socket": () => this.socket.write(""),
      "the captured `this.#socket` cannot travel": () => this.#socket.write(""),
      "it is a socket. All of `this` must travel, since it is passed on": () => JSON.stringify(this),
    };
  }
  withEffects() {
    return [
      (x) => effect(x).concat(this.factor),
      ({ a }, [b, ...rest]) => effect([a, b, rest, this.factor]),
      (x = effect(0)) => [x, this.factor],
      () => {
        for (const item of effect(1)) return item * this.factor;
      },
      () => {
        try {
          return effect(this.factor);
        } finally {
          effect(2);
        }
      },
      async () => effect(await this.factor),
      (x) => (y) => effect([x, y, this.factor]),
    ];
  }
  static statics() {
    return [(x) => x * this.rate, (x) => x * this.#secret];
  }
}

describe("an arrow function's this", () => {
  const job = new Job();

  test.each(Object.entries(job.working()))("gives it %s, and leaves the socket behind", async (_, [fn, expected]) => {
    expect(await remote.run(fn, 2)).toBe(expected);
  });

  test("may be a class, or an object literal", async () => {
    const literal = {
      socket: new Socket(),
      step: 4,
      make() {
        return (x) => x + this.step;
      },
    };
    const results: unknown[] = [];
    for (const fn of [...Job.statics(), literal.make()]) results.push(await remote.run(fn, 2));
    expect(results).toEqual([14, 16, 6]);
  });

  test("is the object that made it, not the one that holds it, as it is now", async () => {
    const [maker, holder] = [new Job(), new Job()];
    holder.scale = maker.scale;
    maker.factor = 10;
    expect(await remote.run(holder.working()["a method"][0], 2)).toBe(26);
    maker.factor = 20;
    expect(await remote.run(holder.scale, 2)).toBe(40);
  });

  test("is found without running any of the function", () => {
    packed(...job.withEffects());
    expect(effects).toEqual([]);
  });

  test("is the same object as a variable that holds it", async () => {
    class Tally {
      count = 1;
      read() {
        return () => this.count;
      }
    }
    const tally = new Tally();
    const [read, holder] = [tally.read(), { deep: { deeper: { tally } } }];
    expect(await remote.run(() => (holder.deep.deeper.tally.count++, read()))).toBe(2);
  });

  test("may inherit from a class of Node's that it does not use", async () => {
    class Runner extends EventEmitter {
      factor = 2;
      steps = [(x) => x * this.factor];
    }
    expect(await remote.run(new Runner().steps[0], 2)).toBe(4);
  });

  test("finds the private field of the class that it was written in", async () => {
    class Parent {
      #name = "parent";
      first = () => this.#name;
    }
    class Child extends Parent {
      #name = "child";
      both = () => [this.first(), this.#name];
    }
    expect(await remote.run(new Child().both)).toEqual(["parent", "child"]);
  });

  test("leaves behind a class whose other methods capture what cannot travel", async () => {
    const socket = new Socket();
    class Report {
      #factor = 2;
      send() {
        return [socket, (x) => x * this.#factor];
      }
    }
    expect(await remote.run(new Report().send()[1], 2)).toBe(4);
  });

  test("travels in the fields of a record, there and back", async () => {
    class Line {
      constructor(readonly separator) {}
      split = (text) => text.split(this.separator);
    }
    const [comma, bar] = await remote.run((line) => [line, new Line("|")], new Line(","));
    bar.separator = ";";
    expect([comma.split("a,b"), bar.split("a;b")]).toEqual([
      ["a", "b"],
      ["a", "b"],
    ]);
  });

  test.each(Object.entries(job.refused()))("is refused: %s", (problem, fn) => {
    expect(() => packed(fn)).toThrow(problem);
  });
});

test("a function inside a class reads the private fields of its argument", async () => {
  class Reading {
    #value;
    constructor(value) {
      this.#value = value;
    }
    static parse(text) {
      return new Reading(Number(text));
    }
    static valueOf = (reading) => reading.#value;
  }
  expect(await remote.run(Reading.valueOf, Reading.parse("4"))).toBe(4);
});
