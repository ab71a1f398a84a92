export { CountfoldError } from "../errors.js";
