"""Progress that is shared out among parts still rises, and ends at exactly 1."""

from hypothesis import example, given
from hypothesis import strategies as st

from napari_cyclic_inpaint.solver.runtime import Runtime


@given(st.lists(st.integers(1, 1000), min_size=1, max_size=6), st.integers(1, 40))
@example([1] * 6, 7)
def test_shared_progress_ends_at_one(sizes, steps):
    def work(_, share):
        for done in range(steps):
            share.report(done / steps)

    seen = []
    for part in Runtime(progress=seen.append).split(*sizes):
        part.map(work, sizes, sizes)
    assert seen == sorted(seen)
    assert seen[-1] == 1
