// Averaged Gibbs chains plus an item-to-item term, with nothing to tune. See docs/recommender.md.

import type { Counts } from "../../../data/count-matrix.js";
import { withEngine } from "../../../engine/engine.js";
import * as kernels from "../../../generated/recommend.js";
import { DEFAULT_SEED, FIT_RULES, type FitOptions } from "../../../inference/options.js";
import { progressMeter } from "../../../inference/progress.js";
import { checkOptions, oneOf } from "../../../options.js";
import { Pacer, type Work } from "../../../pacing.js";
import { describeRun, describeTrace, type ModelInfo } from "../../info.js";
import { loadRecommender } from "../file.js";
import { readInteractions, shapeOf, stateOf, type Interactions } from "../interactions.js";
import { RecommenderModel } from "../model.js";
import { poisson } from "../poisson/algorithm.js";
import { CHAIN_RULES, requireRoom, type Link, type Priors } from "../state.js";
import { VALIDATION, setAside, type Holdout } from "../validation.js";
import { candidateBlends, chooseBlend, scoreBlends, type Blend } from "./blend.js";
import { fitEnsemble, type Run } from "./ensemble.js";
import { NEIGHBOUR_STEPS, neighbourWork } from "./neighbours.js";
import { recipeFor, type Effort, type Recipe } from "./recipe.js";
import { updateState, type UpdateOptions } from "./update.js";

export interface RecommenderOptions extends FitOptions {
  /** How much time to spend for how good a result. Default "balanced". */
  effort?: Effort;
  /** Counts, or a share of the data, on which to choose the blend. By default a tenth. */
  validation?: Counts | number;
  /** These three are chosen from the data unless you give them. `factors` is for each chain. */
  factors?: number;
  chains?: number;
  link?: Link;
}

/** What a fit picked. */
export interface RecommenderChoices {
  /** The link of each chain. */
  links: Link[];
  factors: number;
  priors: Priors;
  /** The values above which a record counts for one step more. Empty if all count alike. */
  levels: number[];
  neighbourShare: number;
  /** The power of its number of users by which an item's neighbour weights are divided. */
  popularityTilt: number;
  /** NDCG@20 of the trial fit on held-out cells. Absent if the usual blend was taken untried. */
  heldOutNdcg?: number;
}

export interface RecommenderInfo extends ModelInfo<{
  effort: Effort;
  seed: number;
  iterations: number;
  factors: number;
  chains: number;
  link?: Link;
}> {
  choices: RecommenderChoices;
}

const NAME = "Recommender";
const HELD_OUT_SHARE = 0.1;
/** With fewer cells than this, a tenth of them is too few to tell blends apart. */
const FEWEST_TO_VALIDATE = 1000;

/** Links for the chains, with the Poisson link's spread evenly among them. */
function linksFor({ chains, link }: Recipe, poissonShare: number): Link[] {
  const upTo = (count: number): number => Math.round(count * poissonShare - 0.01);
  return Array.from(
    { length: chains },
    (_, index) => link ?? (upTo(index + 1) > upTo(index) ? "poisson" : "bernoulli"),
  );
}

function trialLinks({ link }: Recipe): Link[] {
  return link ? [link] : ["bernoulli", "poisson"];
}

async function pickBlend(run: Run, holdouts: readonly Holdout[]): Promise<Blend> {
  const { engine, recipe } = run;
  const links = trialLinks(recipe);
  const usual = { poissonShare: 0.5, neighbourShare: recipe.usualShare, popularityTilt: 0.125 };
  const blends = candidateBlends(usual, links.length > 1);
  const results: number[][] = [];
  for (const [index, holdout] of holdouts.entries()) {
    const plan = {
      links,
      sweeps: recipe.trialSweeps,
      firstChain: recipe.chains + index * links.length,
    };
    const trial = await fitEnsemble(run, holdout.kept, plan);
    results.push(...(await engine.pacer.run(scoreBlends(run, blends, trial, holdout))));
  }
  return chooseBlend(blends, results);
}

/** Counts that the caller gave serve once. A share is drawn afresh for each trial. */
function* holdoutsFor(
  interactions: Interactions,
  { trials }: Recipe,
  { validation, seed }: { validation: Counts | number | undefined; seed: number },
): Work<Holdout[]> {
  if (typeof validation === "object") return [yield* setAside(interactions, validation, seed)];
  const usual = interactions.byUser.columns.length < FEWEST_TO_VALIDATE ? 0 : trials;
  const holdouts: Holdout[] = [];
  while (holdouts.length < (validation ? Math.max(usual, 1) : usual)) {
    holdouts.push(
      yield* setAside(interactions, validation ?? HELD_OUT_SHARE, seed + holdouts.length),
    );
  }
  return holdouts;
}

export class Recommender extends RecommenderModel<RecommenderInfo> {
  static async fit(data: Counts, options?: RecommenderOptions): Promise<Recommender> {
    const rules = {
      effort: oneOf("quick", "balanced", "best"),
      validation: VALIDATION,
      ...CHAIN_RULES,
      ...FIT_RULES,
    };
    const given = checkOptions(options, rules);
    const { effort = "balanced", seed = DEFAULT_SEED, workers, signal } = given;

    const pacer = new Pacer(signal);
    const interactions = await pacer.run(readInteractions(data));
    const shape = shapeOf(interactions);
    const recipe = recipeFor(shape, interactions.byUser.values, effort, given);
    const { chains, factors, priors, sweeps } = recipe;
    requireRoom(chains, factors);
    const holdouts = await pacer.run(
      holdoutsFor(interactions, recipe, { validation: given.validation, seed }),
    );

    const allSweeps =
      chains * sweeps + holdouts.length * trialLinks(recipe).length * recipe.trialSweeps;
    const onStep = progressMeter(allSweeps + NEIGHBOUR_STEPS * (holdouts.length + 1), given);
    const work =
      allSweeps * poisson("gibbs", priors, sweeps).work(shape, factors) +
      neighbourWork(shape.nonZeros, recipe.neighbours);

    return withEngine(
      kernels.module,
      { workers, work, jobs: chains + 1, signal },
      async (engine) => {
        const run = { engine, recipe, items: shape.columns, seed, onStep };
        const { poissonShare, ...chosen } = await pickBlend(run, holdouts);
        const links = linksFor(recipe, poissonShare);
        const fitted = await fitEnsemble(run, interactions.byUser, {
          links,
          sweeps,
          firstChain: 0,
        });
        const state = await pacer.run(stateOf(interactions, fitted.chains, fitted.fits));
        return new Recommender(
          engine.module,
          { ...state, neighbours: await pacer.run(fitted.neighbours(chosen)) },
          {
            model: NAME,
            options: {
              effort,
              seed,
              iterations: sweeps,
              factors,
              chains,
              ...(recipe.link && { link: recipe.link }),
            },
            shape,
            choices: { links, factors, priors, levels: recipe.levels, ...chosen },
            ...describeTrace(fitted.fits[0].trace),
            ...describeRun(engine),
          },
        );
      },
    );
  }

  static async load(bytes: Uint8Array | ArrayBuffer): Promise<Recommender> {
    return new Recommender(...(await loadRecommender<RecommenderInfo>(NAME, bytes)));
  }

  /** A new model that also knows these records. Values add to those that a pair already has. */
  async update(moreData: Counts, options?: UpdateOptions): Promise<Recommender> {
    const { state, ...changes } = await updateState(
      this.scorer.state,
      this.info.options,
      moreData,
      options,
    );
    return new Recommender(this.scorer.module, state, { ...this.info, ...changes });
  }
}
