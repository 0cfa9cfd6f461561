/** One test of a contract suite. It works with any test runner: `test(name, run)`. */
export interface ContractTest {
  readonly name: string;
  /** Rejects with an assertion error if the connector breaks the rule. */
  readonly run: () => Promise<void>;
}
