import { Recommender } from "../../../src/index.js";
import { recommenderContract } from "../../support/recommender-contract.js";

recommenderContract("Recommender", Recommender, { iterations: 30 });
