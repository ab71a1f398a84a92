// All generators and special functions share one WebAssembly memory, which holds nothing between
// calls. Long arrays pass through it a tile at a time.

import { Instance } from "../engine/instance.js";
import { MemoryPlan } from "../engine/memory-plan.js";
import { createMemory } from "../engine/memory.js";
import { compileNow } from "../engine/modules.js";
import { CountfoldError } from "../errors.js";
import { module, type Functions } from "../generated/random.js";
import type { Argument, Parameter } from "./parameters.js";

export type Workspace = Instance<Functions>;

/** The functions that work on columns of parameters, by their public names. */
export type Elementwise = {
  [Name in keyof Functions]: Name extends `${infer Base}Each` ? Base : never;
}[keyof Functions];

/** Names the random stream of one call. */
export interface StreamKey {
  seed: number;
  step: number;
}

/** Numbers in a tile: few enough to stay in the processor's cache. */
export const TILE = 2048;
/** One for the results, and one for each parameter. */
const COLUMNS = 4;
const SHARED_NUMBERS = 2 ** 18;

type ColumnFunction = (count: number, ...columns: number[]) => void;

interface Shared {
  workspace: Workspace;
  bytes: number;
  columns: Float64Array[];
  /** By public name, which is quicker to look up than a name put together at each call. */
  functions: Record<string, ColumnFunction>;
}

let shared: Shared | undefined;

function instantiate(plan: MemoryPlan): Workspace {
  return new Instance<Functions>(compileNow(module), createMemory(plan));
}

function sharedSpace(): Shared {
  if (shared) return shared;
  const plan = new MemoryPlan();
  const pointers = Array.from({ length: COLUMNS }, () => plan.f64(TILE));
  plan.f64(SHARED_NUMBERS);
  const workspace = instantiate(plan);
  const columns = pointers.map((pointer) => workspace.view(pointer));
  const named = Object.entries(workspace.exports).map(([name, f]) => [
    name.replace(/Each$/, ""),
    f,
  ]);
  shared = { workspace, bytes: plan.bytes, columns, functions: Object.fromEntries(named) };
  return shared;
}

/** The shared memory if the plan fits in it, and otherwise one that lasts for this call. */
export function workspaceFor(plan: MemoryPlan): Workspace {
  const { workspace, bytes } = sharedSpace();
  return plan.bytes <= bytes ? workspace : instantiate(plan);
}

function allocate(caller: string, length: number): Float64Array {
  try {
    return new Float64Array(length);
  } catch (cause) {
    throw new CountfoldError(
      "TOO_LARGE",
      `${caller}: there is no room for ${length} numbers. Ask for fewer at a time.`,
      { cause },
    );
  }
}

/** Copies a parameter's entries, from `first` on, to the start of a column. */
export function loadColumn(
  column: Float64Array,
  value: Parameter,
  first: number,
  count: number,
): void {
  if (typeof value === "number") column.fill(value, 0, count);
  else if (value.length === count) column.set(value);
  else if (Array.isArray(value)) column.set(value.slice(first, first + count));
  else column.set((value as Float64Array).subarray(first, first + count));
}

/** Gathers `count` results of `width` numbers each. `compute` leaves a batch of them in `tile`. */
export function gather(
  caller: string,
  { tile, count, width }: { tile: Float64Array; count: number; width: number },
  compute: (first: number, batch: number) => void,
): Float64Array {
  const results = allocate(caller, count * width);
  const most = tile.length / width;
  for (let first = 0; first < count; first += most) {
    const batch = Math.min(most, count - first);
    compute(first, batch);
    // A view costs more than copying a few numbers one by one.
    if (batch * width > 16) results.set(tile.subarray(0, batch * width), first * width);
    else
      for (let index = 0; index < batch * width; index++)
        results[first * width + index] = tile[index];
  }
  return results;
}

function applyToColumns(name: Elementwise, count: number): void {
  const { functions, columns } = sharedSpace();
  const [results, first, second, third] = columns;
  functions[name](count, results.byteOffset, first.byteOffset, second.byteOffset, third.byteOffset);
}

/** Applies a function to `count` sets of arguments, which have been checked. */
export function applyEach(
  name: Elementwise,
  args: readonly Argument[],
  count: number,
  stream?: StreamKey,
): Float64Array {
  const { workspace, columns } = sharedSpace();
  if (stream) workspace.exports.openStream(stream.seed, stream.step, 0);
  return gather(name, { tile: columns[0], count, width: 1 }, (first, batch) => {
    for (let index = 0; index < args.length; index++) {
      const value = args[index][1];
      const isLoaded = first > 0 && typeof value === "number";
      if (!isLoaded) loadColumn(columns[index + 1], value, first, batch);
    }
    applyToColumns(name, batch);
  });
}

/** Applies a function to one number, or two, without making an array. */
export function applyOnce(name: Elementwise, first: number, second: number = 0): number {
  const { columns } = sharedSpace();
  columns[1][0] = first;
  columns[2][0] = second;
  applyToColumns(name, 1);
  return columns[0][0];
}
