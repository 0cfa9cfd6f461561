import { expect, jest, test } from "@jest/globals";
import { virtualStream } from "../streaming/support.js";

test("print has Spark's layout", async () => {
  const { ssc } = virtualStream();
  ssc.queueStream([[["a", 1], "b", "c"], [1, 2], []]).print(2);
  const write = jest.spyOn(process.stdout, "write").mockReturnValue(true);
  await ssc.runOnce();
  const printed = write.mock.calls.map(([text]) => text).join("");
  write.mockRestore();
  expect(printed).toBe(`\
-------------------------------------------
Time: 1000 ms
-------------------------------------------
(a,1)
b
...

-------------------------------------------
Time: 2000 ms
-------------------------------------------
1
2

-------------------------------------------
Time: 3000 ms
-------------------------------------------

`);
});
