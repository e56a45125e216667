"""--separation and the other rules on maps."""

import numpy as np
import pytest
import shapely

import gsp
from gsp.model.rules.survival import Survival
from tests.support.maps import layer, read

ENDS = [shapely.Point(-100, 0), shapely.Point(1100, 0)]
pytestmark = pytest.mark.filterwarnings("ignore::gsp.errors.InputWarning")


def ways(*offsets):
    """Return ways between two sites. They part at once, and come to their offsets on the way."""
    return [
        shapely.LineString([(-100, 0), (0, wide), (400, y), (600, y), (1000, wide), (1100, 0)])
        for wide, y in offsets
    ]


def test_paths_keep_off_one_bridge():
    streets = ways((60, 3), (-60, -3), (300, 300))
    close = gsp.solve(read(streets, ENDS, connectivity=2))
    assert "give --separation" in close.message
    instance = read(streets, ENDS, connectivity=2, separation=20)
    apart = gsp.solve(instance)
    assert apart.status == "optimal"
    assert apart.cost > close.cost + 0.2
    assert not apart.message
    assert "After the disc at" in gsp.verify(instance, close.edges).faults[0]


def test_the_only_bridge_is_excused_with_a_warning():
    result = gsp.solve(read(ways((60, 3), (-60, -3)), ENDS, connectivity=2, separation=20))
    assert result.status == "optimal"
    assert "No design can survive 1 failure" in result.message
    assert [one.is_at_site for one in result.unavoidable] == [False]


def test_no_disc_parts_an_optimal_design_unless_it_parts_all_streets():
    """The discs here are drawn at random, and know nothing of the faces."""
    rng = np.random.default_rng(0)
    corners = 60 * np.indices((5, 5)).transpose(1, 2, 0) + rng.uniform(-22, 22, (5, 5, 2))
    lines = [*corners, *corners.swapaxes(0, 1)]
    sites = shapely.points(corners[[0, 2, 4], [1, 4, 1]])
    instance = read(
        list(map(shapely.LineString, lines)), list(sites), connectivity=2, separation=45
    )
    result = gsp.solve(instance)
    shapes = instance.presentation.shapes
    paths = shapely.linestrings(
        shapes.lines.points, indices=instance.all_links().repeat(shapes.lines.sizes)
    )
    centres = shapely.points(rng.uniform(*shapely.total_bounds(paths).reshape(2, 2), (400, 2)))
    plain = instance.without(Survival)

    def parted(links, down):
        verdict = gsp.verify(plain, instance.describe(np.setdiff1d(links, down)))
        return any(not pair.found for pair in verdict.unmet)

    hits = {tuple(np.flatnonzero(shapely.dwithin(paths, centre, 22.4))) for centre in centres}
    cheap = gsp.solve(plain)
    avoidable = [down for down in hits if not parted(instance.all_links(), down)]
    assert not any(parted(result.links, down) for down in avoidable)
    assert any(parted(cheap.links, down) for down in avoidable)


def test_attributes_require_and_forbid_streets():
    streets = layer(
        ways((60, 60), (-80, -80), (300, 300)), closed=["yes", None, "no"], planned=[0, 0, 1]
    )
    lengths = shapely.length(streets.geometry.values) / 1000
    for options, used in (({"forbid": "closed"}, 1), ({"require": "planned"}, 2)):
        assert gsp.solve(read(streets, ENDS, **options)).cost == pytest.approx(lengths[used], 1e-2)
