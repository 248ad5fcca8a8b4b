"""Finding the nearest of many points."""

from scipy.spatial import KDTree

from vesselseg.parallel import thread_count
from vesselseg.volume import Array

_WORTH_THREADS = 2000


class PointSearch:
    def __init__(self, points: Array) -> None:
        self.points = points
        # Balancing costs more than it saves on points that are searched once or twice.
        self._tree = KDTree(points, leafsize=32, balanced_tree=False)

    def nearest(self, places: Array) -> tuple[Array, Array]:
        """For each place, the distance to the nearest of the points, and which that is."""
        workers = thread_count() if len(places) > _WORTH_THREADS else 1
        return self._tree.query(places, workers=workers)
