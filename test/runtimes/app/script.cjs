// script.js, by way of `require`.

const countfold = {
  ...require("countfold"),
  ...require("countfold/io"),
  ...require("countfold/random"),
};

import("./scenario.js")
  .then(({ scenario }) => scenario(countfold, Number(process.argv[2])))
  .then((result) => console.log(JSON.stringify(result)));
