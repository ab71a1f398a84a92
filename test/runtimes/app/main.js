// The app that each bundler builds.

import { countfold } from "./library.js";
import { scenario } from "./scenario.js";

globalThis.outcome = scenario(countfold, 2).catch(({ code, message }) => ({ code, message }));
