// What a Recommender settles from the size and values of its data, before any fit.

import { sortedSample } from "../../../data/sparse.js";
import type { ModelInfo } from "../../info.js";
import { MOST_FACTORS, type Link, type Priors } from "../state.js";
import type { NeighbourSettings } from "./neighbours.js";

export type Effort = "quick" | "balanced" | "best";

export interface Recipe {
  chains: number;
  factors: number;
  priors: Priors;
  sweeps: number;
  /** The number of short fits that are judged on held-out cells, and their length. */
  trials: number;
  trialSweeps: number;
  /** The values at which a count, and the strength of a neighbour, goes up by one step. */
  levels: number[];
  neighbours: NeighbourSettings;
  /** The only link to use, if the caller named one. */
  link: Link | undefined;
  /** The neighbours' share, unless held-out cells speak clearly for another. */
  usualShare: number;
}

/** `allFactors` is shared out among the chains: small chains mix sooner, and so come more of them. */
const BUDGETS = {
  quick: {
    allFactors: 16,
    mostChains: 1,
    mostFactors: 16,
    sweeps: 40,
    trials: 0,
    trialSweeps: 40,
    sources: 100,
    passes: 3,
    usualShare: 0.9,
  },
  balanced: {
    allFactors: 192,
    mostChains: 8,
    mostFactors: 48,
    sweeps: 170,
    trials: 1,
    trialSweeps: 60,
    sources: 200,
    passes: 5,
    usualShare: 0.7,
  },
  best: {
    allFactors: 384,
    mostChains: 12,
    mostFactors: 64,
    sweeps: 400,
    trials: 4,
    trialSweeps: 100,
    sources: 400,
    passes: 8,
    usualShare: 0.7,
  },
};

/** Beyond this many numbers in all (512 MB), a model gets fewer chains, and then fewer factors. */
const MOST_NUMBERS = 2 ** 27;
/** Chains on this many cells agree so well that half as many do. */
const MANY_CELLS = 4e6;
/** With fewer cells than this for each user and item, chains cost more and add less. */
const SPARSE_BELOW = 20;
/** The prior shape times the number of factors: about how many factors one row is expected to use. */
const TOTAL_SHAPE = 4;

/**
 * The quintiles of the values. Ranks make ratings, prices and play counts alike, and keep one song
 * played 350,000 times from owning a factor.
 */
function levelsOf(values: Float32Array): number[] {
  const sample = sortedSample(values);
  const size = sample.length;
  // When most values are the largest, as five stars may be, the step is just below it.
  const belowLargest = sample[sample.indexOf(sample[size - 1]) - 1];
  if (belowLargest === undefined) return [];
  const quintiles = [1, 2, 3, 4].map((fifth) =>
    Math.min(sample[Math.floor((fifth * (size - 1)) / 5)], belowLargest),
  );
  // Levels go into exports, where they must not repeat one person's exact figure.
  return [...new Set(quintiles.map((level) => Number(level.toPrecision(2))))];
}

export function neighbourSettings(effort: Effort): NeighbourSettings {
  // A loaded model's effort is only as sound as its file.
  const { sources, passes } = Object.hasOwn(BUDGETS, effort) ? BUDGETS[effort] : BUDGETS.balanced;
  return { sources, passes, ridge: 30 };
}

export function recipeFor(
  { rows, columns, nonZeros }: ModelInfo["shape"],
  values: Float32Array,
  effort: Effort,
  given: { factors?: number; chains?: number; iterations?: number; link?: Link },
): Recipe {
  const budget = BUDGETS[effort];
  const room = Math.min(MOST_NUMBERS / (rows + columns), MOST_FACTORS);
  const isSparse = effort !== "quick" && nonZeros < SPARSE_BELOW * (rows + columns);
  const part = isSparse ? 2 / 3 : 1;
  const supported = Math.min(
    Math.sqrt(nonZeros) / 8,
    part * budget.mostFactors,
    room / (given.chains ?? 1),
  );
  const factors = given.factors ?? 8 * Math.max(Math.floor(supported / 8), 1);
  const allFactors = (part * budget.allFactors) / (nonZeros > MANY_CELLS ? 2 : 1);
  // An even number mixes the links equally, and keeps two cores busy to the end.
  const wanted = Math.min(2 * Math.round(allFactors / factors / 2), budget.mostChains);
  const sweeps = given.iterations ?? budget.sweeps;
  return {
    chains: given.chains ?? Math.max(Math.min(wanted, Math.floor(room / factors)), 1),
    factors,
    priors: {
      shape: Math.min(Math.max(TOTAL_SHAPE / factors, 0.01), 0.2),
      activityShape: 0.3,
      activityRate: 0.3,
    },
    sweeps,
    trials: budget.trials,
    trialSweeps: Math.min(budget.trialSweeps, sweeps),
    levels: levelsOf(values),
    neighbours: neighbourSettings(effort),
    link: given.link,
    usualShare: budget.usualShare,
  };
}
