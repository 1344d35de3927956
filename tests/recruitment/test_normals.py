import numpy as np

from coexistence.recruitment import _normals


def test_the_stream_is_numpys_however_it_is_cut_up():
    stream = _normals.start([3, 1])
    ours = np.concatenate([_normals.draw(stream, count) for count in (1, 0, 999, 2_000_000)])
    expected = np.random.Generator(np.random.SFC64([3, 1])).standard_normal(len(ours))
    np.testing.assert_allclose(ours, expected, rtol=0, atol=1e-11)
    assert ours.min() < -4 and ours.max() > 4  # both tails were reached
