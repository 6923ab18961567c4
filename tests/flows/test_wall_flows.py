import numpy as np
import pytest

from parales.splines import gauss_rule
from validation.wall_flows import linear_spline


def test_a_profile_keeps_its_corners_between_gauss_points():
    nodes, values = np.array([0, 0.1, 0.3, 1]), np.array([0.55, 0.85, 0.9, 1.1])
    points = (nodes[:-1, None] + np.diff(nodes)[:, None] * gauss_rule(2)[0]).ravel()
    at = np.array([*nodes, 0.05, 0.29, 0.7])
    found = linear_spline(at, points, np.interp(points, nodes, values))
    assert found == pytest.approx(np.interp(at, nodes, values), abs=1e-14)
