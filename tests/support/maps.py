"""Small maps in metres, in a projection that is true to scale around its origin."""

import warnings

import geopandas as gpd
import shapely

import gsp

LOCAL = "+proj=tmerc +lat_0=50 +lon_0=15 +ellps=WGS84 +units=m"
BLOCK = [[(0, 0), (300, 0)], [(300, 0), (300, 200)], [(300, 200), (0, 200)], [(0, 200), (0, 0)]]
# 370 m apart by the nearer way round, with their drops; 1,020 m for the ring.
HOUSES = [(100, -10), (310, 150)]


def layer(shapes, crs=LOCAL, **columns):
    """A tuple is a point, and a list a line."""
    kinds = {tuple: shapely.Point, list: shapely.LineString}
    return gpd.GeoDataFrame(
        columns, geometry=[kinds.get(type(one), lambda same: same)(one) for one in shapes], crs=crs
    )


def read(streets, sites=None, **options):
    """Return the instance, whose warnings are in its account."""
    streets, sites = (layer(one) if isinstance(one, list) else one for one in (streets, sites))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gsp.InputWarning)
        return gsp.read(streets, sites=sites, **options)


def warned(instance):
    return " ".join(instance.account()["warnings"])


def metres(instance):
    """Return the optimum to a centimetre, or None."""
    result = gsp.solve(instance)
    assert result.status in ("optimal", "infeasible")
    return result.cost and round(1000 * result.cost, 2)
