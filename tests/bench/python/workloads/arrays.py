"""numpy: k-means, with temporary arrays of all sizes."""
import numpy as np

points = np.random.default_rng(2).random((60_000, 8))
centres = points[:24].copy()
for _ in range(25):
    nearest = ((points[:, None, :] - centres) ** 2).sum(axis=2).argmin(axis=1)
    centres = np.array([points[nearest == n].mean(axis=0) for n in range(len(centres))])
print(round(float(centres.sum()), 3))
