import { forEachLine, madeUpLines, randomBelow } from "../support/inputs.mjs";

const DIMENSIONS = 10;
const ITERATIONS = 10;

export const name = "logistic-regression";
export const warmUps = 2;
export const targets = { spark: 1.5, loop: null };

export async function prepare(scale) {
  const random = randomBelow(7);
  const count = 2e6 * scale;
  const lineAt = (index) => {
    const label = index % 2 === 0 ? 1 : -1;
    const features = Array.from({ length: DIMENSIONS }, (_, axis) => (random(2001) - 1000 + label * 20 * axis) / 1000);
    return [label, ...features].join(" ");
  };
  const description = `${ITERATIONS} iterations over ${count.toLocaleString("en")} cached points of ${DIMENSIONS} features`;
  return { ...(await madeUpLines(`points-${count}.txt`, count, lineAt)), description };
}

function parsePoint(line) {
  const [label, ...features] = line.split(" ").map(Number);
  return { label, features };
}

function addGradient(gradient, { label, features }, weights) {
  let margin = 0;
  for (let axis = 0; axis < features.length; axis++) margin += weights[axis] * features[axis];
  const scale = (1 / (1 + Math.exp(-label * margin)) - 1) * label;
  for (let axis = 0; axis < features.length; axis++) gradient[axis] += scale * features[axis];
  return gradient;
}

const zeros = () => new Float64Array(DIMENSIONS);

async function descend(count, gradientAt) {
  let weights = zeros();
  for (let iteration = 0; iteration < ITERATIONS; iteration++) {
    const gradient = await gradientAt(weights);
    weights = weights.map((weight, axis) => weight - gradient[axis] / count);
  }
  return Array.from(weights, (weight, axis) => [axis, Math.round(weight * 1e6)]);
}

/** Each contestant loads the points in its first run, which only warms it up. */
const loaded = new Map();

export async function millrace(sc, path) {
  if (!loaded.has(path)) {
    const points = sc.textFile(path).map(parsePoint).cache();
    loaded.set(path, { points, count: await points.count() });
  }
  const { points, count } = loaded.get(path);
  return descend(count, (weights) =>
    points.aggregate(
      zeros(),
      (gradient, point) => addGradient(gradient, point, weights),
      (a, b) => a.map((sum, axis) => sum + b[axis]),
    ),
  );
}

export async function loop(path) {
  if (!loaded.has(path)) {
    loaded.set(path, []);
    await forEachLine(path, (line) => loaded.get(path).push(parsePoint(line)));
  }
  const points = loaded.get(path);
  return descend(points.length, (weights) => points.reduce((sum, point) => addGradient(sum, point, weights), zeros()));
}
