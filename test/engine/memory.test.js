import { afterEach, expect, test, vi } from "vitest";
import { withEngine } from "../../src/engine/engine.ts";
import { MemoryPlan } from "../../src/engine/memory-plan.ts";
import { compile } from "../../src/engine/modules.ts";
import { Resident } from "../../src/engine/resident.ts";
import * as kernels from "../../src/generated/recommend.ts";
import { PoissonFactorization } from "../../src/index.ts";
import { smallFit } from "./workers.js";

const GIB = 2 ** 30;

afterEach(() => vi.restoreAllMocks());

function onEngine(workers, use) {
  return withEngine(kernels.module, { workers, work: 0, jobs: 2 }, use);
}

test.each([0, 2])("a fit over 4 GiB on %i workers is refused with its size", async (workers) => {
  const [users, factors] = [330_000, 2048];
  const data = Array.from({ length: users }, (_, user) => [user, user % 10]);
  const onProgress = vi.fn();
  const fit = PoissonFactorization.fit(data, { factors, workers, onProgress });
  const error = await fit.catch((error) => error);
  expect(error.code).toBe("TOO_LARGE");
  // Each user has two float32 arrays of factors, and nothing else comes near their size.
  const stated = Number(/needs ([\d.]+) GiB/.exec(error.message)[1]);
  expect(stated).toBeCloseTo((2 * 4 * users * factors) / GIB, 1);
  expect(onProgress).not.toHaveBeenCalled();
});

test("no job of a list starts when a later one is too large", async () => {
  const body = vi.fn();
  const jobOf = (bytes) => (plan) => {
    plan.scratch(bytes);
    return body;
  };
  const run = onEngine(0, (engine) => engine.runAll([jobOf(1), jobOf(5 * GIB)]));
  await expect(run).rejects.toThrow(/needs 5\.01 GiB/);
  expect(body).not.toHaveBeenCalled();
});

test("a job that is too large only for a whole pool runs on fewer threads", async () => {
  const job = (plan) => {
    plan.scratch(2.5 * GIB);
    return (device) => device.run([]).then(() => plan.threads);
  };
  expect(await onEngine(2, (engine) => engine.run(job))).toBe(1);
});

test("a memory that the device refuses is reported with its size", async () => {
  vi.spyOn(WebAssembly, "Memory").mockImplementation(function () {
    throw new RangeError("could not allocate memory");
  });
  await expect(smallFit({ workers: 0 })).rejects.toMatchObject({
    code: "TOO_LARGE",
    message: expect.stringMatching(/needs 1 MiB/),
  });
});

test("arrays kept for queries are loaded once, and again after many others", async () => {
  const module = await compile(kernels.module);
  const plan = new MemoryPlan();
  const array = plan.i32(1);
  const loads = [];
  const residents = Array.from(
    { length: 40 },
    (_, index) =>
      new Resident(module, plan, (instance) => {
        loads.push(index);
        instance.view(array)[0] = index;
      }),
  );
  const read = (index) => residents[index].instance.view(array)[0];
  const all = [...residents.keys()];
  expect([...all, 39, 0].map(read)).toEqual([...all, 39, 0]);
  expect(loads).toEqual([...all, 0]);
});
