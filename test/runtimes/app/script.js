// Prints the scenario's result for the number of workers given, and must then exit by itself.

import { countfold } from "./library.js";
import { scenario } from "./scenario.js";

console.log(JSON.stringify(await scenario(countfold, Number(process.argv[2]))));
