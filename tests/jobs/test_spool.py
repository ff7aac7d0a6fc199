import numpy as np
import pytest

from flowbrush.jobs.storage.spool import Spool
from flowbrush.marks.placement.particle_record import PARTICLE


@pytest.mark.parametrize("rounded", [False, True])
def test_arrays_come_back_with_their_types_and_can_be_changed(tmp_path, rounded):
    noise = np.random.default_rng(0).random((40, 50), np.float32)
    arrays = {
        "noise": noise.T,
        "blank": np.zeros((300, 200), bool),
        "records": np.ones(5, PARTICLE),
        "none": np.empty((0, 3), np.float32),
        "number": np.array(2.5),
    }
    with Spool(tmp_path) as spool:
        spool.save("first", arrays, rounded=rounded)
        spool.save("second", [noise + 1])
        found = spool.load("first")
    arrays["noise"] = np.float32(noise.T.astype(np.float16)) if rounded else noise.T
    for name, array in arrays.items():
        assert found[name].dtype == array.dtype and found[name].flags.writeable
        assert np.array_equal(found[name], array)
