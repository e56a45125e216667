"""Write instances and designs. A file's ending chooses the format."""

import csv
import io
import json
import re
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from gsp.arrays import Array
from gsp.errors import InputError, note, warn
from gsp.files import writable_target, write_output
from gsp.formats.graphs.antimeridian import cut_at_antimeridian
from gsp.formats.maps.files.access import check_extra
from gsp.formats.meaning.names import guard_formula
from gsp.formats.meaning.numbers import number_text
from gsp.formats.text.stp_rules import rule_lines
from gsp.formats.text.stp_writer import stp_text
from gsp.model.attributes import graph_attributes, node_attributes, plain_name, prize_marks
from gsp.model.instance import Instance
from gsp.model.result import Result
from gsp.model.selection import Selection

# Takes some links, and whether they are the whole instance.
Writer = Callable[[Instance, Array, bool], str]
SERVED_LAYER = "design_sites"
MODEL_ENDINGS = ".mps", ".lp"  # of an instance's flow model, which the solvers write


def _warn_of_loss(instance: Instance, kind: str, keeps_places: bool) -> None:
    wanted = instance.requirements
    is_spanning = len(wanted.terminals) == len(instance.nodes)
    plain = is_spanning and (wanted.levels == 1).all() and not len(wanted.pairs)
    if not plain or (instance.coordinates is not None and not keeps_places):
        cure = "To keep terminals, requirements and coordinates, write .stp, .json or .graphml."
        warn(f"{kind} holds only the links. {cure}")


def _csv(instance: Instance, links: Array, whole: bool) -> str:
    if whole:
        _warn_of_loss(instance, "CSV", keeps_places=False)
    text = io.StringIO()
    rows = [
        (*map(guard_formula, map(plain_name, (u, v))), number_text(cost))
        for u, v, cost in instance.describe(links)
    ]
    csv.writer(text, lineterminator="\n").writerows([("source", "target", "cost"), *rows])
    return text.getvalue()


def _node_link(instance: Instance, links: Array, whole: bool) -> str:
    described = node_attributes(instance, links, whole).items()
    nodes = [{"id": plain_name(instance.nodes[node]), **fields} for node, fields in described]
    document = {
        "directed": False,
        "multigraph": True,
        "graph": graph_attributes(instance),
        "nodes": nodes,
    }
    document["edges"] = _link_fields(instance, links)
    return json.dumps(document, ensure_ascii=False) + "\n"


def _link_fields(instance: Instance, links: Array) -> list[dict[str, Any]]:
    return [
        {"source": plain_name(u), "target": plain_name(v), "cost": cost}
        for u, v, cost in instance.describe(links)
    ]


def _warn_if_planar(instance: Instance) -> None:
    if not instance.presentation.geographic:
        warn(
            f"The coordinates of {instance.name} are not known to be longitude and latitude; "
            "a map may misplace them."
        )


def _geopackage(instance: Instance, links: Array, whole: bool, path: Path) -> None:
    from gsp.formats.maps.writing import write_layer, write_served

    _warn_if_planar(instance)
    if whole:
        _warn_of_loss(instance, "The GeoPackage", keeps_places=True)
    write_layer(instance, links, whole, path, _layer_name(whole))
    if instance.optional and not whole:
        write_served(instance, links, path, SERVED_LAYER)


def _layer_name(whole: bool) -> str:
    return "links" if whole else "design"


def _geojson(instance: Instance, links: Array, whole: bool) -> str:
    _warn_if_planar(instance)
    points = np.asarray(instance.coordinates)

    def feature(kind: str, where: Array, properties: dict[str, Any]) -> dict[str, Any]:
        is_placed = np.isfinite(where).all()
        geometry = {"type": kind, "coordinates": where.tolist()} if is_placed else None
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    if instance.presentation.shapes:
        from gsp.formats.maps.writing import features

        lines = features(instance, links, whole)
    else:
        described = zip(points[instance.ends[links]], _link_fields(instance, links), strict=True)
        lines = [feature("LineString", tips, fields) for tips, fields in described]
    for line in lines:
        if instance.presentation.geographic and line["geometry"]:
            line["geometry"] = cut_at_antimeridian(line["geometry"]["coordinates"])
    document: dict[str, Any] = {"type": "FeatureCollection"}
    if instance.presentation.credit:
        document["attribution"] = instance.presentation.credit
    # The design for a map is lines alone, which a GIS opens as one layer.
    if whole or not instance.presentation.shapes:
        document |= {
            "graph": graph_attributes(instance),
            "planar": not instance.presentation.geographic,
        }
        nodes = node_attributes(instance, links, whole).items()
        lines[:0] = [
            feature("Point", points[i], {"id": plain_name(instance.nodes[i]), **one})
            for i, one in nodes
        ]
    if instance.optional and not whole:
        drawn = {line["properties"].get("id") for line in lines if not instance.presentation.shapes}
        for node, fields in prize_marks(instance, links).items():
            if fields["id"] not in drawn:
                lines.append(feature("Point", points[node], fields))
    return json.dumps(document | {"features": lines}, ensure_ascii=False) + "\n"


def _graphml(instance: Instance, links: Array, whole: bool) -> str:
    """NetworkX would reorder the links, and with them the ids that seeded runs depend on."""
    places = dict.fromkeys(("x", "y", "longitude", "latitude"), "double")
    kinds = {
        "graph": dict.fromkeys(graph_attributes(instance), "string"),
        "node": {"terminal": "boolean", "connectivity": "int", **places},
        "edge": {"cost": "double"},
    }

    if instance.optional:
        kinds["node"] |= {"prize": "double", "served": "boolean"}

    def data(fields: dict[str, Any]) -> str:
        words = {
            key: str(value).lower() if isinstance(value, bool) else str(value)
            for key, value in fields.items()
        }
        return "".join(f'<data key="{key}">{escape(word)}</data>' for key, word in words.items())

    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
    ]
    for owner, keys in kinds.items():
        lines += [
            f'<key id="{key}" for="{owner}" attr.name="{key}" attr.type="{kind}"/>'
            for key, kind in keys.items()
        ]
    lines.append('<graph edgedefault="undirected">' + data(graph_attributes(instance)))
    for node, fields in node_attributes(instance, links, whole).items():
        lines.append(f"<node id={quoteattr(str(instance.nodes[node]))}>{data(fields)}</node>")
    for u, v, cost in instance.describe(links):
        lines.append(
            f"<edge source={quoteattr(str(u))} "
            f"target={quoteattr(str(v))}>{data({'cost': cost})}</edge>"
        )
    text = "\n".join([*lines, "</graph>", "</graphml>\n"])
    if re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", text):
        raise InputError(
            f"A name in {instance.name} has a control character, which XML cannot hold. "
            "Write .json instead."
        )
    return text


WRITERS: dict[str, Writer] = {
    ".csv": _csv,
    ".json": _node_link,
    ".graphml": _graphml,
    ".stp": stp_text,
    ".geojson": _geojson,
}


def check_output(instance: Instance, path: str | PathLike[str], whole: bool = False) -> Path:
    """Return the file that a design, or the `whole` instance, would go to; or say why it cannot.

    Commands ask this before they start a long solve.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in (*WRITERS, ".gpkg"):
        endings = ", ".join([*WRITERS, ".gpkg", *MODEL_ENDINGS * whole])
        raise InputError(f"{path}: the ending chooses the format. Use one of {endings}.")
    if suffix in (".geojson", ".gpkg") and instance.coordinates is None:
        kind = "GeoJSON" if suffix == ".geojson" else "a GeoPackage"
        cause = f"{kind} needs coordinates, and {instance.name} has none"
        raise InputError(f"{path}: {cause}. Give --nodes, or write .graphml.")
    target = writable_target(Path(path))
    if suffix == ".gpkg":
        check_extra(path)
        from gsp.formats.maps.files.geopackage import check_takes_layer

        check_takes_layer(target, _layer_name(whole))
        if instance.optional and not whole:
            check_takes_layer(target, SERVED_LAYER)
    return target


def write(what: Instance | Result | Selection, path: str | PathLike[str]) -> None:
    """Write an instance or a design.

    A GeoPackage gets the layer "links" or "design", with prizes also "design_sites", and keeps its
    other layers.
    """
    if isinstance(what, Instance):
        instance = what
        links = what.all_links()
    elif isinstance(what, Result) and what.cost is None:
        raise InputError(f"{path}: the result is {what.status}, so there is no design to write.")
    else:
        instance = what.instance
        links = np.array(what.links, dtype=np.int64)
    whole = what is instance
    target = check_output(instance, path, whole)
    suffix = Path(path).suffix.lower()
    if whole and instance.drops and suffix != ".stp":
        warn(f"{path} cannot say that a site may use only one of its drops. For that, write .stp.")
    if whole and suffix != ".stp" and any(rule_lines(instance)):
        warn(f"{path} cannot hold risks, limits, required links or hubs. For those, write .stp.")
    if whole and instance.optional and suffix in (".json", ".graphml", ".geojson"):
        note(f"To read {path} with its prizes, give --prizes prize.")
    if suffix == ".gpkg":
        _geopackage(instance, links, whole, target)
        return
    if suffix == ".json" and isinstance(what, Result):
        text = json.dumps(what.to_dict(), ensure_ascii=False, default=plain_name) + "\n"
    else:
        text = WRITERS[suffix](instance, links, whole)
    # Without a byte-order mark, Excel reads a CSV file in the local code page.
    needs_mark = suffix == ".csv" and not text.isascii()
    encoding = "utf-8-sig" if needs_mark else "utf-8"
    write_output(target, text.encode(encoding, errors="backslashreplace"))
