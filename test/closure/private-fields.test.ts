import { afterAll, describe, expect, test } from "@jest/globals";
import { LRUCache } from "lru-cache";
import { ClosureError, unpack } from "../../src/closure/index.js";
import { hashKey } from "../../src/task/keys/equality.js";
import { packed, Remote } from "./remote.mjs";

const remote = new Remote();
const other = new Remote();
afterAll(() => Promise.all([remote.close(), other.close()]));

const made: unknown[] = [];

class Money {
  #cents;
  #notes = new Set();
  currency = "EUR";
  constructor(cents) {
    if (!Number.isInteger(cents)) throw new RangeError("Cents must be whole.");
    made.push(cents);
    this.#cents = cents;
  }
  #times(factor) {
    return this.#cents * factor;
  }
  get doubled() {
    return this.#times(2);
  }
  get notes() {
    return this.#notes;
  }
  plus(money) {
    return new Money(this.#cents + money.#cents);
  }
  static is(value) {
    return #cents in value;
  }
}

describe("an instance with private members", () => {
  test("is captured without running its constructor", async () => {
    const five = new Money(5);
    five.notes.add("tip");
    made.length = 0;
    expect(await remote.run(() => [five.doubled, [...five.notes], five.currency, made])).toEqual([
      10,
      ["tip"],
      "EUR",
      [],
    ]);
  });

  test("comes back as an instance of the original class, whose constructor does not run", async () => {
    const five = new Money(5);
    made.length = 0;
    const sum = await remote.run(() => five.plus(new Money(2)));
    expect(made).toEqual([]);
    expect([sum instanceof Money, Money.is(sum), five.plus(sum).doubled]).toEqual([true, true, 24]);
    expect(made).toEqual([12]);
  });

  test("passes from one worker to another that has not seen its class", async () => {
    const bytes = await remote.send(packed(() => new Money(3)));
    const [sum] = unpack(
      await other.send(
        packed((money) => money.plus(money)),
        bytes,
      ),
    );
    expect((sum as Money).doubled).toBe(12);
  });

  test("keeps the members of each class that it inherits from, even under one name", async () => {
    class Named {
      #name;
      constructor({ name }) {
        this.#name = name.toUpperCase();
      }
      get base() {
        return this.#name;
      }
    }
    class Plain extends Named {
      constructor(name) {
        super({ name: name.trim() });
      }
    }
    class Pet extends Plain {
      #name;
      constructor(name, [nickname] = name.split("")) {
        super(` ${name}`);
        this.#name = nickname.toLowerCase();
      }
      get names() {
        return [this.base, this.#name];
      }
    }
    class Dog extends Pet {
      #tricks = ["sit"];
      get all() {
        return [...this.names, ...this.#tricks];
      }
    }
    const rex = new Dog("Rex");
    const dogs = await remote.run(() => [rex, new Dog("Fido"), rex.all]);
    expect([dogs[0].all, dogs[1].all, dogs[2]]).toEqual([rex.all, ["FIDO", "f", "sit"], rex.all]);
    expect(Object.getPrototypeOf(Dog)).toBe(Pet);
  });

  test("may be an error or a Map, be frozen, and be part of a cycle", async () => {
    class Failure extends Error {
      #code;
      constructor(code) {
        super(`failed with ${code}`);
        this.#code = code.toString(16);
      }
      get code() {
        return this.#code;
      }
    }
    class Index extends Map {
      #self = this;
      get self() {
        return this.#self;
      }
    }
    class Link {
      #next;
      removed? = 1;
      constructor(next?) {
        this.#next = next ?? this;
        delete this.removed;
        Object.freeze(this);
      }
      get next() {
        return this.#next;
      }
    }
    const [failure, index, link] = await remote.run(() => [new Failure(255), new Index([[1, 2]]), new Link()]);
    expect([failure instanceof Failure, failure.message, failure.code]).toEqual([true, "failed with 255", "ff"]);
    expect([index.get(1), index.self === index]).toEqual([2, true]);
    expect([link.next === link, Object.isFrozen(link), Object.keys(link)]).toEqual([true, true, []]);
  });

  test("may have only private methods, or only fields", async () => {
    class Methods {
      #one() {
        return 1;
      }
      one() {
        return this.#one();
      }
    }
    class Fields {
      #count;
      count = () => (this.#count = (this.#count ?? 0) + 1);
    }
    const values = [new Methods(), new Fields()] as const;
    values[1].count();
    const [methods, fields] = await remote.run(() => (values[1].count(), values));
    expect([methods.one(), fields.count(), values[1].count()]).toEqual([1, 3, 2]);
  });

  test("names the private field that cannot travel", () => {
    class Client {
      #pending = Promise.resolve();
      wait() {
        return this.#pending;
      }
    }
    const client = new Client();
    expect(() => packed(() => client)).toThrow(
      "the captured `client.#pending` cannot travel between threads: it is a promise",
    );
  });

  test("is refused if its class is a package's", () => {
    const cache = new LRUCache({ max: 1 });
    expect(() => packed(() => cache)).toThrow(ClosureError);
    expect(() => packed(() => cache)).toThrow(/whose private #\w+, .* only its package can create/);
  });
});

describe("a class whose code would run before the object has its members", () => {
  const ids = { last: 0, next: () => ++ids.last };
  class Ticket {
    #id = ids.next();
    get id() {
      return this.#id;
    }
  }
  class Late extends Map {
    #id;
    constructor() {
      const id = ids.next();
      super();
      this.#id = id;
    }
    get id() {
      return this.#id;
    }
  }

  test.each([
    [Ticket, "the initial value of `#id` would be computed again. Set `#id` in the constructor"],
    [Late, "its constructor runs code before `super` returns"],
  ])("works on the workers, and is refused on the way back: %p", async (Type, problem) => {
    ids.last = 0;
    const first = new Type();
    expect(await remote.run(() => [first.id, new Type().id])).toEqual([1, 2]);
    await expect(remote.run(() => first)).rejects.toThrow(problem);
    expect(ids.last).toBe(1);
  });
});

test("an array with private fields is refused as a key, since its items alone would merge different keys", () => {
  class Amounts extends Array {
    #unit = "kg";
    get unit() {
      return this.#unit;
    }
  }
  expect(() => hashKey(new Amounts(), 0)).toThrow(/cannot be a key/);
});
