import { describe, test } from "@jest/globals";
import { sinkContract, sourceContract } from "../../src/testing/index.js";

const describeAll = (title: string, tests) =>
  describe(title, () => {
    for (const { name, run } of tests) test(name, run);
  });

export const describeSourceContract = (name: string, makeFixture, options = {}) =>
  describeAll(`${name} keeps the Source contract`, sourceContract(makeFixture, options));

export const describeSinkContract = (name: string, makeFixture, options = {}) =>
  describeAll(`${name} keeps the Sink contract`, sinkContract(makeFixture, { namesBatchesByTime: true, ...options }));
