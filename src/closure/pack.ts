import { types } from "node:util";
import { type PathSegment, ValuePath } from "./errors.js";
import {
  exportOf,
  knownPackageModuleCount,
  platformExportOf,
  refreshPackageExports,
  refreshPlatformExports,
} from "./exports.js";
import { describeFileTool } from "./file-tools.js";
import { encode, type GraphNode, type Primitive, type Slot } from "./format.js";
import { ownObstacle, PROXY_OBSTACLE } from "./instances.js";
import { AS_HANDLE, type Handle, type Marked } from "./markers.js";
import type { ModuleName } from "./modules.js";
import { copyOfNamespace } from "./namespaces.js";
import { hasOrigin, originOf } from "./origins.js";
import { packData } from "./pack-data.js";
import { packFunction } from "./pack-function.js";
import { namespaceExportOf } from "./package-namespaces.js";
import { PlainData } from "./plain-data.js";
import { classOfPrototype, isFunction, isPrimitive } from "./reflect.js";
import { noteUsedFile } from "./used-files.js";

export interface Root {
  value: unknown;
  /** Reads like `map at job.mjs:12`, and starts every error about this root. */
  label: string;
}

export interface Packed {
  /** Self-contained, and the only view of its ArrayBuffer, so it can be transferred. */
  bytes: Uint8Array;
  /** The distinct handles that the values refer to. */
  handles: Handle[];
}

/** Walks the values breadth first, so that an error shows the shortest path to its cause. */
export class Packer {
  private readonly nodes: GraphNode[] = [];
  private readonly slots = new Map<unknown, Slot>();
  private readonly queue: { value: object | symbol; index: number; valuePath: ValuePath }[] = [];
  private readonly modules = new Map<string, ModuleName>();
  private readonly handles = new Set<Handle>();
  private readonly plainData = new PlainData();
  private nodeCount = 0;

  /** Returns the slot that refers to a value in the graph. `from` and `segment` are the value's path, for errors. */
  slot(value: unknown, from: ValuePath, segment?: PathSegment): Slot {
    if (isPrimitive(value)) return value as Primitive;
    let slot = this.slots.get(value);
    if (!slot) {
      const index = this.nodeCount++;
      this.slots.set(value, (slot = [index]));
      this.queue.push({
        value: value as object | symbol,
        index,
        valuePath: segment === undefined ? from : from.to(segment),
      });
    }
    return slot;
  }

  add(node: GraphNode): Slot {
    noteUsedFile(node);
    this.nodes[this.nodeCount] = node;
    return [this.nodeCount++];
  }

  finish(roots: readonly Slot[]): Packed {
    for (const { value, index, valuePath } of this.queue) {
      const node = typeof value === "symbol" ? describeSymbol(value) : this.describe(value, valuePath);
      if (node.kind === "export") this.modules.set(node.place.module.id, node.place.module);
      if (node.kind === "handle") this.handles.add(node.handle);
      noteUsedFile(node);
      this.nodes[index] = node;
    }
    return { bytes: encode([...this.modules.values()], { roots, nodes: this.nodes }), handles: [...this.handles] };
  }

  private describe(object: object, valuePath: ValuePath): GraphNode {
    const place = isFunction(object) && !types.isProxy(object) ? platformExportOf(object) : exportOf(object);
    if (types.isProxy(object) && !place) throw valuePath.error(PROXY_OBSTACLE);
    if (place) return { kind: "export", place };
    if (!hasOrigin(object) && this.plainData.includes(object)) return { kind: "plain", value: object };
    if (types.isModuleNamespaceObject(object)) return this.describeNamespace(object, valuePath);

    const type = classOfPrototype(object);
    if (type) {
      if (!hasOrigin(type)) originOf(type);
      return { kind: "member", owner: this.slot(type, valuePath, { class: type.name }), key: "prototype" };
    }
    const handle = (object as Marked)[AS_HANDLE];
    if (handle) return { kind: "handle", handle };
    const obstacle = ownObstacle(object);
    if (obstacle) throw valuePath.error(obstacle);
    if (!isFunction(object)) return packData(this, object, valuePath);
    const tool = describeFileTool(object);
    return tool ? { kind: "fileTool", ...tool } : packFunction(this, object, valuePath);
  }

  private describeNamespace(namespace: object, valuePath: ValuePath): GraphNode {
    const place = namespaceExportOf(namespace);
    return place ? { kind: "export", place } : packData(this, copyOfNamespace(namespace), valuePath);
  }
}

function describeSymbol(symbol: symbol): GraphNode {
  const key = Symbol.keyFor(symbol);
  if (key !== undefined) return { kind: "registeredSymbol", key };
  const place = exportOf(symbol);
  return place
    ? { kind: "export", place }
    : { kind: "symbol", description: symbol.description, origin: originOf(symbol) };
}

function packOnce(roots: readonly Root[]): Packed {
  const packer = new Packer();
  return packer.finish(roots.map(({ value, label }) => packer.slot(value, new ValuePath(label))));
}

/**
 * Serializes functions and data with all that they capture, in the role of Spark's ClosureCleaner and closure
 * serializer.
 */
export function pack(roots: readonly Root[]): Packed {
  refreshPlatformExports();
  const knownCount = knownPackageModuleCount();
  // The walk may discover a newly loaded package after it has begun to copy one of its exports. It then starts over.
  try {
    const packed = packOnce(roots);
    if (knownPackageModuleCount() === knownCount) return packed;
  } catch (error) {
    refreshPackageExports();
    if (knownPackageModuleCount() === knownCount) throw error;
  }
  return pack(roots);
}
