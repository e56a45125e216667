"""Designs that are valid, and yet hardly what the user meant."""

import numpy as np
from scipy.spatial import KDTree

from gsp.arrays import Array, spans
from gsp.model.instance import Instance
from gsp.model.markers import bought_marker
from gsp.model.presentation.shapes import BUILT, DIRECT, TRENCH, Shapes
from gsp.model.rules.survival import is_disc
from gsp.verification.structure import Structure

SIDE_BY_SIDE = 10  # metres, within which one dig or one bridge may cut two paths
LEAST_SIDE_BY_SIDE = 50  # metres of their length, since any two paths are near where they meet
STEP = 4  # metres between the places that are compared
MOST_STEPS = 200_000
STEEPEST = 0.25  # the sine of the widest angle between paths that run side by side


def doubts_about(instance: Instance, links: Array) -> str:
    """Return a warning about a design of these link ids, or ""."""
    doubts = [bought_marker(instance, links)]
    if instance.presentation.shapes and not instance.places and len(links):
        doubts += [_off_the_lines(instance, links), _side_by_side(instance, links)]
    return " ".join(filter(None, doubts))


def _off_the_lines(instance: Instance, links: Array) -> str:
    shapes = instance.presentation.shapes
    assert shapes
    reaches_a_line = (instance.ends[links] >= len(shapes.sites)).any()
    if reaches_a_line or not (shapes.kind[links] == DIRECT).any():
        return ""
    return (
        f"{instance.name}: the design joins the sites to each other, and touches no line. If it "
        "must, add a site that lies on a line, such as a substation, and name it with --hub."
    )


def _side_by_side(instance: Instance, links: Array) -> str:
    shapes = instance.presentation.shapes
    assert shapes
    is_separated = any(map(is_disc, instance.risks.names[-1:]))
    if instance.requirements.highest < 2 or is_separated:
        return ""
    mesh = Structure(instance.ends[links], len(instance.nodes), False).mesh
    first, second = mesh[instance.ends[links].T]
    is_along_a_line = np.isin(shapes.kind[links], (TRENCH, BUILT))
    is_along_a_line &= (instance.ends[links] >= len(shapes.sites)).all(axis=1)
    links = links[(first == second) & is_along_a_line]
    middles, steps, link = _pieces(shapes, links)
    if not len(link):
        return ""
    lengths = np.abs(steps)
    reach = np.hypot(SIDE_BY_SIDE, lengths.max() / 2)
    tree = KDTree(np.column_stack([middles.real, middles.imag]))
    one, other = tree.query_pairs(reach, output_type="ndarray").T
    # Each as the first piece sees it: along it, and to its left.
    offset = (middles[other] - middles[one]) / steps[one] * lengths[one]
    turn = steps[other] / steps[one] * lengths[one] / lengths[other]
    is_abreast = np.abs(offset.real) <= np.minimum(np.abs(offset.imag), reach)
    is_beside = is_abreast & (np.abs(offset.imag) <= SIDE_BY_SIDE) & (np.abs(turn.imag) < STEEPEST)
    is_beside &= link[one] != link[other]
    pieces = np.union1d(one[is_beside], other[is_beside])
    if (metres := lengths[pieces].sum() / 2) < LEAST_SIDE_BY_SIDE:
        return ""
    worst = np.bincount(link[pieces], lengths[pieces]).argmax()
    u, v = (instance.nodes[node] for node in instance.ends[worst])
    return (
        f"{instance.name}: for {metres:,.0f} m, disjoint paths run side by side, within "
        f"{SIDE_BY_SIDE} m, as from {u} to {v}. One dig or one bridge can cut both. To avoid that, "
        "give --separation 20."
    )


def _pieces(shapes: Shapes, links: Array) -> tuple[Array, Array, Array]:
    """Cut links into short pieces. Return the middle and the step of each, and its link.

    Places and steps are complex numbers, in metres.
    """
    lines = shapes.lines.take(links)
    points = lines.points @ shapes.to_metres @ (1, 1j)
    starts = spans(lines.starts[:-1], lines.sizes - 1)
    whole = points[starts + 1] - points[starts]
    counts = np.ceil(np.abs(whole) / max(STEP, np.abs(whole).sum() / MOST_STEPS)).astype(int)
    segment = np.repeat(np.arange(len(whole)), counts)
    steps = whole[segment] / counts[segment]
    middles = points[starts[segment]] + steps * (0.5 + spans(0 * counts, counts))
    return middles, steps, np.repeat(links, lines.sizes - 1)[segment]
