// library.js for a page with no bundler and no import map.

import * as main from "./node_modules/countfold/dist/index.js";
import * as io from "./node_modules/countfold/dist/io.js";
import * as random from "./node_modules/countfold/dist/random.js";

export const countfold = { ...main, ...io, ...random };
