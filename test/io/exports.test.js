// Files as shops, databases and spreadsheets export them.

import { describe, expect, test } from "vitest";
import { readCounts } from "../../src/io/index.ts";
import { failure } from "../support/errors.js";

const read = (text, options) => readCounts(new Blob([text]), options);
const cellsOf = async (text) => [...(await read(text)).counts];

describe("an export is read by what its columns mean", () => {
  test.each([
    ["order_id,customer_email,product\n1,a@x,Mug\n", [["a@x", "Mug", 1]]],
    ["Order ID,Billing Email,Product\n1,a@x,Mug\n", [["a@x", "Mug", 1]]],
    ["Name,Email,Lineitem quantity,Lineitem sku\n#1,a@x,2,M1\n", [["a@x", "M1", 2]]],
    ["order_id,user_id,page_url\n1,a,/x\n", [["a", "/x", 1]]],
    ['[{"_id":{"$oid":"a1"},"user":{"$oid":"u1"},"product":{"$oid":"p1"}}]', [["u1", "p1", 1]]],
    [
      '[{"id":1,"customerId":"a","items":[{"sku":"x","qty":2},{"id":7}]}]',
      [
        ["a", "x", 2],
        ["a", "7", 1],
      ],
    ],
    ["user,item,liked\na,x,true\nb,y,false\n", [["a", "x", 1]]],
    [
      "name,Alien,Heat,Up\na,x,,X\nb,,x,\n",
      [
        ["a", "Alien", 1],
        ["a", "Up", 1],
        ["b", "Heat", 1],
      ],
    ],
    [
      "user,item,date\na,x,Mon Jan 08 2024 10:00:00 GMT+0100 (Central European Standard Time)\n",
      [["a", "x", 1, Date.UTC(2024, 0, 8, 9)]],
    ],
  ])("%j", async (text, cells) => expect(await cellsOf(text)).toEqual(cells));

  const numbered = Array.from({ length: 30 }, (_, row) => `u${row % 3},${row}\n`).join("");
  test.each([
    ["who,what\nana,Alien\nbob,Heat\n", /read as data.*--header/],
    ["customer_id,product_id,order_total\na,x,12.50\n", /"order_total".*--no-value/],
    [`user,ticket\n${numbered}`, /No item in "ticket" comes twice/],
    ["user,item,qty\na,x,1\na,x,-1\n", /does not cancel/],
  ])("a doubtful reading gets a note: %#", async (text, pattern) => {
    expect((await read(text, { skipNegative: true })).report.notes.join("\n")).toMatch(pattern);
  });

  test("prices for values are refused, with the flag that ignores them", async () => {
    await expect(read("customer,product,amount\na,x,$12.50\n")).rejects.toEqual(
      failure("INVALID_DATA", /--no-value/),
    );
  });
});
