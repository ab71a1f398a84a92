// The app that each bundler builds.

import * as countfold from "countfold";
import { scenario } from "./scenario.js";

globalThis.outcome = scenario(countfold, 2).catch(({ code, message }) => ({ code, message }));
