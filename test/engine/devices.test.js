import { Worker } from "node:worker_threads";
import { afterEach, describe, expect, test, vi } from "vitest";
import { oneBlock } from "../../src/engine/blocks.ts";
import { withEngine } from "../../src/engine/engine.ts";
import { launch } from "../../src/engine/launch.ts";
import * as kernels from "../../src/generated/recommend.ts";
import { PoissonFactorization, Recommender } from "../../src/index.ts";
import { events } from "../runtimes/app/events.js";
import { digest } from "../runtimes/app/digest.js";
import { configureForTest, intercepted, smallFit, trackWorkers } from "./workers.js";

afterEach(() => vi.unstubAllGlobals());

function runJob(workers, job) {
  const demand = { workers, work: 0, jobs: 1 };
  return withEngine(kernels.module, demand, (engine) => engine.run(job));
}

describe("one seed, one answer", () => {
  const data = events();

  const short = { factors: 10, iterations: 10 };

  test.each([
    ["a variational fit", PoissonFactorization, short],
    [
      "a Gibbs fit",
      PoissonFactorization,
      { ...short, method: "gibbs", link: "bernoulli", chains: 3, validation: 0.1 },
    ],
    ["a Recommender", Recommender, { effort: "quick" }],
  ])("%s saves the same bytes on 0, 1, 2 and 3 workers", async (_, Model, settings) => {
    const digests = new Set();
    for (const [workers, device] of ["inline", "worker", "pool", "pool"].entries()) {
      const model = await Model.fit(data, { ...settings, workers });
      expect(model.info).toMatchObject({ device, workers });
      digests.add(await digest(model.save()));
    }
    expect(digests.size).toBe(1);
  });

  test("concurrent fits give what each gives alone, though one of them is aborted", async () => {
    const fit = async (seed, options) => {
      const model = await PoissonFactorization.fit(data, { iterations: 4, seed, ...options });
      return digest(model.save());
    };
    const alone = [];
    for (const seed of [0, 1, 2, 3]) alone.push(await fit(seed, { workers: 0 }));
    const stopper = new AbortController();
    const [aborted, ...together] = await Promise.all([
      fit(9, { workers: 2, signal: stopper.signal, onProgress: () => stopper.abort() }).catch(
        (error) => error.code,
      ),
      ...[0, 0, 1, 2].map((workers, seed) => fit(seed, { workers })),
    ]);
    expect(aborted).toBe("ABORTED");
    expect(together).toEqual(alone);
    expect(new Set(alone).size).toBe(4);
  });
});

describe.each([0, 1, 2])("a device of %i workers", (workers) => {
  test("reads back a long array written from the middle of a buffer, and leaves it whole", async () => {
    const values = new Int32Array(2_500_000).map((_, index) => index).subarray(7);
    const read = await runJob(workers, (plan) => {
      const array = plan.i32(values.length);
      return (device) => device.write(array, values).then(() => device.read(array));
    });
    expect([read.length, values.length]).toEqual([2_499_993, 2_499_993]);
    expect(read.findIndex((value, index) => value !== index + 7)).toBe(-1);
  });

  test("runs kernels on arrays that lie beyond 2 GiB", async () => {
    const read = await runJob(workers, (plan) => {
      plan.f64(3 * 2 ** 27);
      const target = plan.f32(4);
      return async (device) => {
        await device.write(target, Float32Array.of(1, 2, 3, 4));
        await device.run([kernels.fill(oneBlock(3, 1), { target, value: 9 })]);
        return device.read(target);
      };
    });
    expect([...read]).toEqual([1, 9, 9, 4]);
  });

  test("ends each launch before it starts the next", async () => {
    const length = 2 ** 20;
    const read = await runJob(workers, (plan) => {
      const target = plan.f32(length);
      // A long launch, then a short one on the entry that the long one reaches last.
      const launches = Array.from({ length: 40 }, (_, round) => [
        kernels.fill(oneBlock(length - round), { target, value: -1 }),
        kernels.fill(oneBlock(length - round, length - round - 1), { target, value: 1 }),
      ]);
      return (device) => device.run(launches.flat()).then(() => device.read(target));
    });
    expect([...read.subarray(-41)]).toEqual([-1, ...Array(40).fill(1)]);
  });

  test("rejects when a kernel traps while another launch waits for it", async () => {
    const outside = launch("fill", oneBlock(1), [2 ** 30, 0]);
    const job = () => (device) => device.run([outside, outside]);
    await expect(runJob(workers, job)).rejects.toThrow(/out of bounds/);
  });
});

describe("the choice of device", () => {
  async function expectFallback(options, info) {
    const model = await smallFit(options);
    expect(model.info).toMatchObject(info);
    expect(model.save()).toEqual((await smallFit({ ...options, workers: 0 })).save());
  }
  const inline = (reason) => ({ device: "inline", deviceReason: expect.stringMatching(reason) });
  const unshared = (workers) => ({
    device: "worker",
    workers,
    deviceReason: expect.stringMatching(/shared memory is unavailable/),
  });

  test("a small job starts no worker, and a large one does", async () => {
    const { workers } = trackWorkers();
    expect((await smallFit()).info).toMatchObject(inline(/too small/));
    expect(workers).toHaveLength(0);
    const report = await withEngine(kernels.module, { work: 1e12, jobs: 1 }, (e) => e.report);
    expect(report.workers).toBeGreaterThan(0);
  });

  test("without workers, a fit runs on this thread", async () => {
    configureForTest({
      worker() {
        throw new Error("not allowed");
      },
    });
    await expectFallback({ workers: 2 }, inline(/workers are unavailable.*not allowed/));
  });

  test("so it does when their script fails to load", async () => {
    configureForTest({ worker: () => new Worker("throw new Error('blocked')", { eval: true }) });
    await expectFallback({ workers: 2 }, inline(/workers are unavailable.*blocked/));
  });

  test("without shared memory, each chain gets a worker and no worker idles", async () => {
    vi.stubGlobal("SharedArrayBuffer", undefined);
    await expectFallback({ workers: 3, chains: 2 }, unshared(2));
  });

  test("so it is when a shared memory cannot be sent to a worker", async () => {
    trackWorkers((worker) =>
      intercepted(worker, ({ argumentList }, send) => {
        if (!argumentList?.some(({ value }) => value instanceof WebAssembly.Memory)) return send();
        throw new DOMException("not cloneable", "DataCloneError");
      }),
    );
    await expectFallback({ workers: 2 }, unshared(1));
  });
});
