import { findCell, rowOf } from "../../data/sparse.js";
import { isObject } from "../../options.js";
import { BATCH, FactorTable, type History } from "./factor-table.js";
import { factorsOf } from "./factors.js";
import type { RecommenderState } from "./state.js";
import { findUser, readHistory, type Who } from "./who.js";

/** All that a query needs to know about a person. */
export interface Profile {
  history: History;
  factors: Float32Array;
}

/** The one path by which every recommender scores items. With no history, a rate is popularity. */
export class Scorer {
  readonly module: WebAssembly.Module;
  readonly state: RecommenderState;
  readonly table: FactorTable;
  /** For each factor, its chain's weight in the rate. */
  readonly weights: Float32Array;

  constructor(module: WebAssembly.Module, state: RecommenderState) {
    this.module = module;
    this.state = state;
    this.table = new FactorTable(module, state.chains, state.itemFactors, state.itemTotals);
    this.weights = new Float32Array(this.table.width);
    for (const { chain, first } of this.table.spans) {
      this.weights.fill(chain.share * chain.scale, first, first + chain.factors);
    }
  }

  profile(who: Who): Profile {
    if (isObject(who)) return this.foldIn(readHistory(this.state.items, who));
    const { users, row } = findUser(this.state, who);
    const factors = factorsOf(users.factors, row, this.table.width);
    return { history: rowOf(users.history, row), factors };
  }

  foldIn(history: History): Profile {
    return { history, factors: this.table.foldIn(history) };
  }

  /** The rates of all items, for up to `BATCH` people. They hold until the next query. */
  rates(profiles: readonly Profile[]): Float32Array[] {
    const rates = this.table.multiply(profiles.map((profile) => this.#weighted(profile)));
    for (const [index, { history }] of profiles.entries()) {
      if (history.columns.length === 0) rates[index].set(this.state.popularity);
      else this.addNeighbours(history, rates[index]);
    }
    return rates;
  }

  /** Each of `people` with their rates, computed a batch at a time. The rates are copies. */
  *ratesOfAll<Person>(
    people: readonly Person[],
    profileOf: (person: Person) => Profile,
  ): Iterable<{ person: Person; profile: Profile; rates: Float32Array }> {
    for (let first = 0; first < people.length; first += BATCH) {
      const batch = people.slice(first, first + BATCH);
      const profiles = batch.map(profileOf);
      const rates = this.rates(profiles).map((window) => window.slice());
      yield* batch.map((person, index) => ({
        person,
        profile: profiles[index],
        rates: rates[index],
      }));
    }
  }

  /** One item's rate, with the same bits as in `rates`. */
  rate(profile: Profile, item: number): number {
    const { columns } = profile.history;
    if (columns.length === 0) return this.state.popularity[item];
    let rate = this.table.multiply([this.#weighted(profile)], item, item + 1)[0][item];
    if (!this.state.neighbours) return rate;
    for (const source of columns) rate = Math.fround(rate + this.neighbourWeight(source, item));
    return rate;
  }

  /** The score that users see for a rate. */
  score({ history }: Profile, rate: number): number {
    const asChance = this.state.output === "chance" && history.columns.length > 0;
    return asChance ? this.table.functions.chanceOfAny(rate) : rate;
  }

  neighbourWeight(source: number, item: number): number {
    const weights = this.state.neighbours?.weights;
    const cell = weights ? findCell(weights, source, item) : -1;
    return weights && cell >= 0 ? weights.values[cell] : 0;
  }

  addNeighbours(history: History, rates: Float32Array): void {
    if (!this.state.neighbours) return;
    const { offsets, columns, values } = this.state.neighbours.weights;
    for (const source of history.columns) {
      const end = offsets[source + 1];
      for (let cell = offsets[source]; cell < end; cell++) rates[columns[cell]] += values[cell];
    }
  }

  #weighted({ factors }: Profile): Float32Array {
    const weighted = new Float32Array(factors.length);
    for (let factor = 0; factor < factors.length; factor++) {
      weighted[factor] = factors[factor] * this.weights[factor];
    }
    return weighted;
  }
}
