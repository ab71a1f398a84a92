// Prints the scenario's result for the number of workers given, and must then exit by itself.

import * as countfold from "countfold";
import { scenario } from "./scenario.js";

console.log(JSON.stringify(await scenario(countfold, Number(process.argv[2]))));
