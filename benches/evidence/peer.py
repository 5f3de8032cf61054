"""Times co-authorship with scipy.sparse: peer.py EDGES, where each line is `author paper positive negative`.

Evidence as (positive, total) is two ordinary matrices, so this is two products and a mask. Loading is not timed.
The line printed has the seconds, the megabytes added at the peak, and the number of edges with their two total weights.
"""

import importlib
import sys
import time
from pathlib import Path


def megabytes(field: str) -> float:
    line = next(line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith(field))
    return int(line.split()[1]) * 1024 / 1e6


def main(path: str) -> None:
    numpy = importlib.import_module("numpy")
    sparse = importlib.import_module("scipy.sparse")
    authors, papers, positive, negative = numpy.loadtxt(path, dtype=numpy.int32, unpack=True)
    weights = (positive, positive + negative)
    matrices = [sparse.csr_matrix((values.astype(float), (authors, papers))) for values in weights]

    Path("/proc/self/clear_refs").write_text("5")
    before = megabytes("VmRSS:")
    start = time.perf_counter()
    products = []
    for matrix in matrices:
        product = matrix @ matrix.T
        product.setdiag(0)
        product.eliminate_zeros()
        products.append(product)
    seconds = time.perf_counter() - start

    added = megabytes("VmHWM:") - before
    for_them, total = (int(product.data.sum()) for product in products)
    print(seconds, added, products[1].nnz, for_them, total - for_them)


if __name__ == "__main__":
    main(*sys.argv[1:])
