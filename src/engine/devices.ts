import { transfer } from "comlink";
import type { Pacer, Work } from "../pacing.js";
import { Instance } from "./instance.js";
import { runInTurn, type Launch } from "./launch.js";
import { part, view, type MemoryPlan, type NumberArray, type Pointer } from "./memory-plan.js";
import { createMemory, outOfMemory } from "./memory.js";
import type { RemoteWorker } from "./remote.js";
import { createCounters } from "./tickets.js";

/** A zeroed memory and the threads that run kernels on it. Await each call before the next. */
export interface Device {
  write(pointer: Pointer, values: NumberArray): Promise<void>;
  run(launches: readonly Launch[]): Promise<void>;
  /** Returns a copy. */
  read<Type extends NumberArray>(pointer: Pointer<Type>): Promise<Type>;
}

/** Elements copied between two chances to pause. */
const COPY_CHUNK = 2 ** 18;

function* copy<Type extends NumberArray>(target: Type, source: NumberArray): Work<Type> {
  for (let first = 0; first < source.length; first += COPY_CHUNK) {
    target.set(source.subarray(first, first + COPY_CHUNK), first);
    yield;
  }
  return target;
}

/** Access to a memory that this thread can see. */
function direct(memory: WebAssembly.Memory, pacer: Pacer): Omit<Device, "run"> {
  return {
    write: async (pointer, values) => void (await pacer.run(copy(view(memory, pointer), values))),
    read: <Type extends NumberArray>(pointer: Pointer<Type>): Promise<Type> => {
      const source = view(memory, pointer);
      const SameType = source.constructor as new (length: number) => Type;
      return pacer.run(copy(new SameType(source.length), source));
    },
  };
}

export function inlineDevice(module: WebAssembly.Module, plan: MemoryPlan, pacer: Pacer): Device {
  const memory = createMemory(plan);
  const kernels = new Instance(module, memory).exports;
  return { ...direct(memory, pacer), run: (launches) => pacer.run(runInTurn(kernels, launches)) };
}

export async function workerDevice(
  module: WebAssembly.Module,
  plan: MemoryPlan,
  worker: RemoteWorker,
): Promise<Device> {
  const pages = plan.pages();
  try {
    await worker.call((service) => service.open(module, pages));
  } catch (error) {
    const { cause } = error as Error;
    throw cause instanceof Error && cause.name === "RangeError" ? outOfMemory(plan, cause) : error;
  }
  return {
    // In pieces: to post an array is to copy the whole of its buffer, without a pause.
    async write(pointer, values) {
      for (let first = 0; first < values.length; first += COPY_CHUNK) {
        const piece = values.slice(first, first + COPY_CHUNK);
        const target = part(pointer, first);
        await worker.call((service) => service.write(target, transfer(piece, [piece.buffer])));
      }
    },
    run: (launches) => worker.call((service) => service.run(launches)),
    read: <Type extends NumberArray>(pointer: Pointer<Type>) =>
      worker.call<NumberArray>((service) => service.read(pointer)) as Promise<Type>,
  };
}

export async function poolDevice(
  sharedModule: WebAssembly.Module,
  plan: MemoryPlan,
  workers: readonly RemoteWorker[],
  pacer: Pacer,
): Promise<Device> {
  const memory = createMemory(plan, true);
  const counters = createCounters();
  await Promise.all(
    workers.map((worker) => worker.call((service) => service.open(sharedModule, memory))),
  );
  return {
    ...direct(memory, pacer),
    async run(launches) {
      counters.fill(0);
      await Promise.all(
        workers.map((worker, thread) =>
          worker.call((service) => service.runShare(launches, counters, thread)),
        ),
      );
    },
  };
}
