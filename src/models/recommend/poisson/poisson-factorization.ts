// Hierarchical Poisson factorization. docs/poisson-factorization.md gives the model and its sources.

import { cellsOf, requireCells, type Counts } from "../../../data/count-matrix.js";
import { rowOf } from "../../../data/sparse.js";
import { withEngine } from "../../../engine/engine.js";
import { CountfoldError, show } from "../../../errors.js";
import * as kernels from "../../../generated/recommend.js";
import { describeRun, describeTrace, type ModelInfo } from "../../info.js";
import { DEFAULT_SEED, FIT_RULES, type FitOptions } from "../../../inference/options.js";
import { progressMeter } from "../../../inference/progress.js";
import { checkOptions, oneOf } from "../../../options.js";
import { Pacer, type Work } from "../../../pacing.js";
import { loadRecommender } from "../file.js";
import { interactionsOf, shapeOf, stateOf, type Interactions } from "../interactions.js";
import { RecommenderModel } from "../model.js";
import { CHAIN_RULES, PRIOR_RULES, requireRoom, type Link, type Priors } from "../state.js";
import { VALIDATION, setAside } from "../validation.js";
import { chainJob } from "./chain.js";
import { iterationWork } from "./layout.js";
import { observe } from "./problem.js";

export interface PoissonFactorizationOptions extends FitOptions, Partial<Priors> {
  /** Default 32. */
  factors?: number;
  /** Default "variational". "gibbs" averages the second half of its sweeps. */
  method?: "variational" | "gibbs";
  /** Default "poisson". */
  link?: Link;
  /** Independent fits whose rates are averaged. Default 1. */
  chains?: number;
  /** Stops when the fit to these counts, or to this share of the data, stops improving. */
  validation?: Counts | number;
}

type Settings = Required<
  Omit<PoissonFactorizationOptions, "validation" | "workers" | "signal" | "onProgress">
>;

export type PoissonFactorizationInfo = ModelInfo<Settings>;

const NAME = "PoissonFactorization";

function readOptions(
  given: PoissonFactorizationOptions | undefined,
): [Settings, PoissonFactorizationOptions] {
  const options = checkOptions(given, {
    ...CHAIN_RULES,
    method: oneOf("variational", "gibbs"),
    validation: VALIDATION,
    ...PRIOR_RULES,
    ...FIT_RULES,
  });
  const { factors = 32, method = "variational", link = "poisson", chains = 1 } = options;
  const {
    shape = method === "gibbs" ? 0.1 : 0.3,
    activityShape = 0.3,
    activityRate = 0.3,
  } = options;
  const { seed = DEFAULT_SEED, iterations = 200, tolerance = 1e-5 } = options;
  requireRoom(chains, factors);
  const priors = { shape, activityShape, activityRate };
  return [{ factors, method, link, chains, ...priors, seed, iterations, tolerance }, options];
}

function* requireWholeCounts({ users, items, byUser }: Interactions): Work<void> {
  for (let user = 0; user < users.size; user++) {
    const { columns, values } = rowOf(byUser, user);
    const cell = values.findIndex((value) => !Number.isInteger(value));
    if (user % 256 === 0) yield;
    if (cell < 0) continue;
    throw new CountfoldError(
      "INVALID_DATA",
      `Gibbs sampling needs whole counts, and (${show(users.ids[user])}, ` +
        `${show(items.ids[columns[cell]])}) has ${Number(values[cell].toPrecision(7))}. Round the ` +
        'values, or use link "bernoulli" or method "variational".',
    );
  }
}

/** One Bayesian factorization, with every setting in your hands. `Recommender` chooses them for you. */
export class PoissonFactorization extends RecommenderModel<PoissonFactorizationInfo> {
  static async fit(
    data: Counts,
    options?: PoissonFactorizationOptions,
  ): Promise<PoissonFactorization> {
    const [settings, { validation, workers, signal, onProgress }] = readOptions(options);
    const { factors, method, link, chains, seed, iterations, tolerance } = settings;
    const { shape, activityShape, activityRate } = settings;
    const priors = { shape, activityShape, activityRate };

    const pacer = new Pacer(signal);
    const interactions = await pacer.run(
      interactionsOf(requireCells(await pacer.run(cellsOf(data)))),
    );
    if (method === "gibbs" && link === "poisson") await pacer.run(requireWholeCounts(interactions));
    const { kept, held } = validation
      ? await pacer.run(setAside(interactions, validation, seed))
      : { kept: interactions.byUser, held: undefined };
    if (link === "bernoulli") held?.values.fill(1);
    const size = shapeOf(interactions);
    const observed = await pacer.run(observe(kept, size.columns, { link }));

    const onIteration = progressMeter(chains * iterations, { onProgress, signal });
    const problem = { ...observed, factors, priors, seed, heldOut: held };
    const jobs = Array.from({ length: chains }, (_, chain) =>
      chainJob({ ...problem, chain }, method, { iterations, tolerance, onIteration }),
    );
    const work =
      chains * iterations * iterationWork(size.nonZeros, size.rows + size.columns, factors);

    return withEngine(kernels.module, { workers, work, jobs: chains, signal }, async (engine) => {
      const fits = await engine.runAll(jobs);
      const parts = fits.map(() => ({ link, factors, priors, share: 1 / chains, scale: 1 }));
      const state = await pacer.run(stateOf(interactions, parts, fits));
      return new PoissonFactorization(
        engine.module,
        { ...state, output: link === "bernoulli" ? "chance" : "rate" },
        {
          model: NAME,
          options: settings,
          shape: size,
          ...describeTrace(fits[0].trace),
          ...describeRun(engine),
        },
      );
    });
  }

  static async load(bytes: Uint8Array | ArrayBuffer): Promise<PoissonFactorization> {
    return new PoissonFactorization(
      ...(await loadRecommender<PoissonFactorizationInfo>(NAME, bytes)),
    );
  }
}
