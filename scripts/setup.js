// Makes a fresh clone ready: installs its dependencies and builds.

import { fileURLToPath } from "node:url";
import { install } from "./install.js";

install(fileURLToPath(new URL("..", import.meta.url)));
await import("./build.js");
