// Ways to cut a fit short. Each resolves to the code of the error that the fit rejects with.

import { events } from "./events.js";

function endlessFit(countfold, options, interrupt) {
  const onProgress = ({ iteration }) => iteration === 1 && setTimeout(interrupt);
  const endless = { iterations: 1e6, tolerance: 0, onProgress, ...options };
  return countfold.PoissonFactorization.fit(events(), endless).catch((error) => error.code);
}

export function abortFit(countfold, workers) {
  const stopper = new AbortController();
  return endlessFit(countfold, { workers, signal: stopper.signal }, () => stopper.abort());
}

/** Resolves to the seconds until the rejection too. `start` makes a worker from countfold's file. */
export async function killWorker(countfold, workers, start) {
  const started = [];
  let killedAt;
  countfold.configure({ worker: () => started[started.push(start()) - 1] });
  const code = await endlessFit(countfold, { workers }, () => {
    killedAt = performance.now();
    started[0].terminate();
  });
  countfold.configure({ worker: null });
  return { code, seconds: (performance.now() - killedAt) / 1000 };
}
