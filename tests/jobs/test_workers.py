import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowbrush import FlowbrushError
from flowbrush.jobs.pipeline import workers
from flowbrush.jobs.pipeline.workers import Workers
from flowbrush.jobs.running.run_job import run_job
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.storage import motion_cache
from support.pictures import load_folder, save_sequence

SMALL = 9, 16


@given(st.integers(1, 6), st.integers(0, 30), st.floats(0.1, 1))
def test_results_keep_their_order_and_few_items_are_taken_ahead(threads, count, share):
    taken = []
    with Workers(threads, SMALL) as steps:
        items = (taken.append(item) or item for item in range(count))
        results = [(result, len(taken)) for result in steps.map(abs, items, share)]
    assert [result for result, _ in results] == list(range(count))
    assert all(ahead <= result + 1 + threads for result, ahead in results)


def test_steps_of_different_frames_run_side_by_side():
    together = threading.Barrier(4, timeout=60)
    with Workers(4, SMALL) as steps:
        assert sorted(steps.map(lambda _: together.wait(), range(4))) == [0, 1, 2, 3]


@pytest.mark.parametrize("threads", [1, 4])
def test_the_frames_before_a_fault_get_through_every_later_step(threads):
    def read(number):
        if number == 3:
            raise FlowbrushError("damaged")
        return number

    written = []
    with Workers(threads, SMALL) as steps, pytest.raises(FlowbrushError, match="damaged"):
        written.extend(steps.map(abs, steps.map(abs, steps.map(read, range(9)))))
    assert written == [0, 1, 2]


@pytest.mark.parametrize("count", [2, 16, 64])
@pytest.mark.parametrize("seconds", [(5, 4, 1), (9, 1, 1), (1, 9, 1), (1, 1, 9), (2, 1) * 4])
def test_each_step_is_given_enough_frames_to_keep_up_with_all_the_workers(count, seconds):
    streams = [workers._Stream(workers.WRITING) for _ in seconds]
    for stream, each in zip(streams, seconds, strict=True):
        stream.seconds.extend([60, each, each])  # The first frame waits for the compiler.
    depths = [stream.depth(streams, count) for stream in streams]
    assert all(d / s >= count / sum(seconds) for d, s in zip(depths, seconds, strict=True))
    assert sum(depths) <= 2 * count + len(streams)


def drawn(sequence, output, style="pencil", cache=None, **options):
    run_job(Job.of(str(sequence), str(output), style, **options), lambda _: None, cache)
    return load_folder(output)


@pytest.mark.parametrize("hold", [1, 4])
@pytest.mark.own_flow
def test_many_workers_draw_the_pixels_of_one(sequence, tmp_path, hold):
    one, many = (drawn(sequence, tmp_path / str(n), threads=n, hold=hold) for n in (1, 8))
    assert np.array_equal(one, many)


def test_kept_motion_is_exact_and_is_measured_again_only_if_it_must_be(
    sequence, tmp_path, monkeypatch
):
    measured, measure, cache = [], motion_cache.measure_motion, tmp_path / "motion"

    def counted(previous, current, *options):
        measured.append(current.number)
        return measure(previous, current, *options)

    def measured_for(name, **options):
        measured.clear()
        drawn(sequence, tmp_path / name, cache=cache, **options)
        return sorted(measured)

    monkeypatch.setattr(motion_cache, "measure_motion", counted)
    assert measured_for("first") == [12, 13, 14, 15, 16]
    assert measured_for("sand", style="sand", scale=0.5) == []
    plain = drawn(sequence, tmp_path / "plain", "sand", scale=0.5)
    assert np.array_equal(load_folder(tmp_path / "sand"), plain)
    save_sequence(sequence, [255 - load_folder(sequence)[2]], first=13)
    next(cache.glob("16_*")).write_bytes(b"damaged")
    assert measured_for("changed") == [13, 14, 16]
    assert len(measured_for("fine", motion_quality="fine")) == len(list(cache.iterdir())) == 5
