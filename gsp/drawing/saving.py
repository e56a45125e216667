"""A result's picture as a file."""

from pathlib import Path

import matplotlib as mpl
import numpy as np

from gsp.arrays import Array
from gsp.drawing.maps import map_figure
from gsp.drawing.pictures import design_figure, house_style, printable, render
from gsp.errors import InputError
from gsp.files import writable_target, write_output
from gsp.model.result import Result

ENDINGS = (".png", ".svg", ".pdf")
WIDTH = 7.5  # inches


def check_ending(path: Path) -> None:
    """Refuse a file that is no known kind of picture."""
    if path.suffix.lower() not in ENDINGS:
        raise InputError(
            f"{path}: the ending chooses the format of a plot. Use one of {', '.join(ENDINGS)}."
        )


def _exposed(result: Result) -> Array:
    """Return the links of the unavoidable failures, but for those that only hit a site itself."""
    risks = result.instance.risks
    titles = {
        one.failure
        for one in result.unavoidable
        if not one.is_at_site
        and not (len(one.cut_off) == 1 and any(one.cut_off[0] in link[:2] for link in one.links))
    }
    groups = [group for group in range(len(risks.names)) if risks.title(group) in titles]
    return np.unique(risks.links[np.isin(risks.owners, groups)])


def save_design(result: Result, path: Path) -> None:
    """Draw a result into a file."""
    instance = result.instance
    links = np.array(result.links, dtype=np.int64)
    costs = f"cost {result.cost:.10g}"
    if instance.optional:
        costs = f"building costs {result.link_cost:.7g}, missed prizes {result.missed_prizes:.7g}"
    name = printable(instance.name, 30 if instance.optional else 60)
    title = f"{name}: {costs} ({result.status})"
    exposed = _exposed(result)
    with house_style(), mpl.rc_context({"svg.fonttype": "none"}):
        if instance.presentation.shapes:
            figure = map_figure(instance, links, title, WIDTH, exposed)
        else:
            figure = design_figure(instance, links, title, WIDTH, True, exposed)
        write_output(writable_target(path), render(figure, path.suffix.lower()[1:]))
