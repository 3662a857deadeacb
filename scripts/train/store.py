"""Examples on disk, since they outgrow the memory. A file that is already there is not drawn again."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

SCENES_PER_FILE = 25


def drawn(examples_of, seeds, folder, processes):
    """Return the examples of some scenes, as records that are read when they are used."""
    folder.mkdir(parents=True, exist_ok=True)
    runs = [seeds[start : start + SCENES_PER_FILE] for start in range(0, len(seeds), SCENES_PER_FILE)]
    with ProcessPoolExecutor(processes) as pool:  # unlike a Pool, it does not wait for ever if a process is killed
        files = list(pool.map(partial(_file_of, examples_of, folder), runs))
    return [record for file in files for record in np.asarray(np.load(file, mmap_mode="r"))]


def _file_of(examples_of, folder, seeds):
    file = folder / f"{seeds.start}-{seeds.stop}.npy"
    if not file.exists():
        unfinished = file.with_suffix(".part.npy")
        np.save(unfinished, np.concatenate([examples_of(seed) for seed in seeds]))
        unfinished.rename(file)
    return file
