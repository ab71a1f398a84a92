// Every entry point, as one object.

import * as main from "countfold";
import * as io from "countfold/io";
import * as random from "countfold/random";

export const countfold = { ...main, ...io, ...random };
