// Fits Gibbs chains and the neighbour term to one matrix, side by side.

import type { Sparse } from "../../../data/sparse.js";
import type { Engine, Job } from "../../../engine/engine.js";
import { chainJob, type ChainFit } from "../poisson/chain.js";
import { observe } from "../poisson/problem.js";
import type { Chain, Link, Neighbours } from "../state.js";
import { bySource, neighbourJob, neighbourProblem, neighbourScale } from "./neighbours.js";
import type { Recipe } from "./recipe.js";

export interface Ensemble {
  /** With equal shares, and each scaled so that its rates add up to about the number of cells. */
  chains: Chain[];
  fits: ChainFit[];
  neighbours: Omit<Neighbours, "share">;
}

export interface Run {
  engine: Engine;
  recipe: Recipe;
  items: number;
  seed: number;
  /** Counts a sweep, with its objective, or a step of the neighbour term. */
  onStep(objective?: number): void;
}

/** `firstChain` numbers the chains' random streams. */
export async function fitEnsemble(
  { engine, recipe, items, seed, onStep }: Run,
  matrix: Sparse<Float32Array>,
  { links, sweeps, firstChain }: { links: readonly Link[]; sweeps: number; firstChain: number },
): Promise<Ensemble> {
  const { pacer } = engine;
  const { factors, priors, levels } = recipe;
  const kinds = { bernoulli: { link: "bernoulli" }, poisson: { link: "poisson", levels } } as const;
  const views = {
    bernoulli: await pacer.run(observe(matrix, items, kinds.bernoulli)),
    poisson: await pacer.run(observe(matrix, items, kinds.poisson)),
  };
  const schedule = { iterations: sweeps, tolerance: 0, onIteration: onStep };
  const chainJobs = links.map((link, index) =>
    chainJob(
      { ...views[link], factors, priors, seed, chain: firstChain + index },
      "gibbs",
      schedule,
    ),
  );
  const problem = await pacer.run(
    neighbourProblem(matrix, items, { ...recipe.neighbours, levels }),
  );
  const jobs: Job<unknown>[] = [...chainJobs, neighbourJob(problem, onStep)];

  const results = await engine.runAll(jobs);
  const weights = await pacer.run(bySource(results.pop() as Sparse<Float32Array>));
  return {
    chains: links.map((link) => ({
      ...kinds[link],
      factors,
      priors,
      share: 1 / links.length,
      scale: matrix.columns.length / views[link].total,
    })),
    fits: results as ChainFit[],
    neighbours: { weights, levels, scale: await pacer.run(neighbourScale(problem, weights)) },
  };
}
