/** Ends the title of each test that belongs to `npm run test:sweeps`. */
export const SWEEP_MARK = " (sweep)";

/** Removes the other suite's tests from circus's tree, so that they are neither run nor counted as skipped. */
export function keepOneSuite(block, wantsSweeps) {
  block.children = block.children.filter((child) => {
    if (child.type === "test") return child.name.endsWith(SWEEP_MARK) === wantsSweeps;
    keepOneSuite(child, wantsSweeps);
    return child.children.length > 0;
  });
}
