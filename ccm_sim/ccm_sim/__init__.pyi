from ._offline.simulate import Run as Run, Track as Track, simulate as simulate
