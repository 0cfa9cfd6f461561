import { englishText } from "../support/inputs.mjs";

export { millrace } from "./word-count.mjs";
export const name = "launch";
export const targets = { spark: 10 };
export const isFresh = true;
export const warmUps = 0;
export const sparkJvm = [];

export async function prepare() {
  const { path, bytes } = await englishText(1);
  return { path, bytes, description: "from the launch of a process to the word count of one Bible" };
}
