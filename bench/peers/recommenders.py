"""Times and scores other libraries' recommenders. Takes a JSON request; prints a JSON answer."""

import json
import sys
import time
import warnings

import numpy as np
import scipy.sparse as sparse

warnings.simplefilter("ignore")


def read_matrix(path, shape):
    rows, columns, values = np.fromfile(path).reshape(-1, 3).T
    cells = (rows.astype(np.int32), columns.astype(np.int32))
    return sparse.csr_matrix((values.astype(np.float32), cells), shape=shape)


def fit_nmf(matrix, factors, iterations):
    from sklearn.decomposition import NMF

    settings = dict(beta_loss="kullback-leibler", solver="mu", init="random", tol=0)
    NMF(factors, max_iter=iterations, random_state=1, **settings).fit(matrix)


def fit_hpfrec(matrix, **settings):
    import pandas
    from hpfrec import HPF

    cells = matrix.tocoo()
    table = pandas.DataFrame({"UserId": cells.row, "ItemId": cells.col, "Count": cells.data})
    model = HPF(ncores=1, verbose=False, reindex=False, **settings)
    model.fit(table)
    return model.Theta, model.Beta


def fit_als(matrix, **settings):
    from implicit.cpu.als import AlternatingLeastSquares

    model = AlternatingLeastSquares(num_threads=1, **settings)
    model.fit(matrix, show_progress=False)
    return model


def cpu_seconds(task):
    start = time.process_time()
    result = task()
    return time.process_time() - start, result


def iteration(matrix, library, factors):
    """Seconds an iteration, as the gap between a short fit and a longer one."""
    fit = {
        "sklearn": lambda count: fit_nmf(matrix, factors, count),
        "hpfrec": lambda count: fit_hpfrec(matrix, k=factors, maxiter=count, check_every=count),
    }[library]
    fit(1)
    short, long = (1, 13) if library == "sklearn" else (1, 4)
    return (cpu_seconds(lambda: fit(long))[0] - cpu_seconds(lambda: fit(short))[0]) / (long - short)


def query(matrix, factors=None):
    """Seconds for one known user's top ten. Slicing out the history is not timed."""
    model = fit_als(matrix, iterations=2, random_state=1, **({"factors": factors} if factors else {}))
    users = range(min(matrix.shape[0], 2000))
    histories = [matrix[user] for user in users]
    ask = lambda: [model.recommend(user, histories[user], N=10) for user in users]
    return float(np.median([cpu_seconds(ask)[0] for _ in range(3)])) / len(users)


def top_items(matrix, users, items, limit):
    lists = []
    for first in range(0, len(users), 1000):
        scores = users[first : first + 1000] @ items.T
        scores[matrix[first : first + 1000].nonzero()] = -np.inf
        best = np.argpartition(-scores, limit)[:, :limit]
        order = np.argsort(-np.take_along_axis(scores, best, 1))
        lists += np.take_along_axis(best, order, 1).tolist()
    return lists


def defaults(matrix, library, seed, limit, binary):
    """One fit with the library's defaults: its CPU seconds, and each user's list."""
    if binary:
        matrix.data[:] = 1
    if library == "implicit":
        import implicit.cpu.als  # noqa: F401 (so that the import is not timed)

        seconds, model = cpu_seconds(lambda: fit_als(matrix, random_state=seed))
        factors = model.user_factors, model.item_factors
    else:
        seconds, factors = cpu_seconds(lambda: fit_hpfrec(matrix, random_seed=seed))
    return {"seconds": seconds, "lists": top_items(matrix, *factors, limit)}


request = json.loads(sys.argv[1])
task = {"iteration": iteration, "query": query, "defaults": defaults}[request.pop("task")]
print(json.dumps(task(read_matrix(request.pop("path"), request.pop("shape")), **request)))
