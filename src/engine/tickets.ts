// How the workers of a pool share a list of launches. Every block of every launch has a ticket
// number. A worker takes the next ticket, waits until all blocks of earlier launches are done, and
// runs its block. A worker that is slow or late just takes fewer tickets.

import { countBlocks } from "./blocks.js";
import { runBlock, type Kernels, type Launch } from "./launch.js";

const TAKEN = 0;
// In a cache line of its own.
const DONE = 16;

/** Most waits are for the end of one block, which is sooner than a sleeping thread would wake. */
const SPINS = 20000;

export function createCounters(): Int32Array {
  return new Int32Array(new SharedArrayBuffer(128));
}

function waitUntilDone(counters: Int32Array, blocks: number): void {
  for (let spin = 0; ; spin++) {
    const done = Atomics.load(counters, DONE);
    if (done >= blocks) return;
    if (spin > SPINS) Atomics.wait(counters, DONE, done, 100);
  }
}

/** Runs this thread's share. The counters start at zero. */
export function runShare(
  kernels: Kernels,
  launches: readonly Launch[],
  counters: Int32Array,
  thread: number,
  afterBlock: () => void,
): void {
  let ticket = Atomics.add(counters, TAKEN, 1);
  let first = 0;
  for (const launched of launches) {
    const end = first + countBlocks(launched.blocks);
    for (; ticket < end; ticket = Atomics.add(counters, TAKEN, 1)) {
      waitUntilDone(counters, first);
      runBlock(kernels, launched, ticket - first, thread);
      if (Atomics.add(counters, DONE, 1) + 1 === end) Atomics.notify(counters, DONE);
      afterBlock();
    }
    first = end;
  }
}
