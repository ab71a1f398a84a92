import { describe, expect, test } from "vitest";
import { PoissonFactorization } from "../../src/index.ts";
import { events } from "../runtimes/app/events.js";
import { digest } from "../runtimes/app/scenario.js";

const data = events();

describe.each([
  { method: "variational", link: "poisson" },
  { method: "gibbs", link: "bernoulli", chains: 3, validation: 0.1 },
])("a $method fit", (settings) => {
  test("saves the same bytes on 0, 1, 2 and 3 workers", async () => {
    const digests = new Set();
    for (const [workers, device] of ["inline", "worker", "pool", "pool"].entries()) {
      const options = { ...settings, factors: 10, iterations: 10, workers };
      const model = await PoissonFactorization.fit(data, options);
      expect(model.info).toMatchObject({ device, workers });
      digests.add(await digest(model.save()));
    }
    expect(digests.size).toBe(1);
  });
});
