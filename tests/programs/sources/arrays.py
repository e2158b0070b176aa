"""NumPy advises huge pages for part of a large block, which splits its mapping before a resize."""

import sys

import numpy as np

random = np.random.default_rng(1)
for _ in range(int(sys.argv[1])):
    values = np.arange(1_000_000)
    for length in (3_000_000, 700_000, 5_000_000, 100):
        values.resize(length, refcheck=False)
        neighbour = np.ones(length, dtype=np.int8)
        print(values.sum(), neighbour.sum())
    matrix = random.integers(100, size=(200, 200)).astype(float)
    print((matrix @ matrix).sum(), np.unique(random.integers(10**6, size=300_000)).size)
    print(np.fromiter((n * n % 7 for n in range(700_000)), dtype=np.int64).sum())
