// How the record counts and bad records that tasks report reach whoever planned the node that they are about.
import type { PlanNode } from "../plan/node.js";
import type { Stage } from "../plan/stage.js";
import { lazy } from "../support/lazy.js";
import type { InputMetrics } from "../task/task.js";

/** It takes over the block of rejected records, and must discard it. */
export type InputMetricsListener = (metrics: InputMetrics) => void;

const listeners = new WeakMap<PlanNode, InputMetricsListener>();

/** Returns the function that ends the subscription. Without a listener, a node's rejects are reported as skipped. */
export function subscribeToInputMetrics(node: PlanNode, listener: InputMetricsListener): () => void {
  listeners.set(node, listener);
  return () => void listeners.delete(node);
}

/** Finds listeners by node id, among the nodes of one job. */
export function listenerFinder(result: Stage): (nodeId: number) => InputMetricsListener | undefined {
  const nodes = lazy(() => {
    const stages = new Set([result]);
    for (const stage of stages) for (const upstream of stage.upstream.values()) stages.add(upstream);
    return new Map([...stages].flatMap(({ members }) => [...members].map((node) => [node.id, node] as const)));
  });
  return (nodeId) => {
    const node = nodes().get(nodeId);
    return node && listeners.get(node);
  };
}
