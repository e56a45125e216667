"""The options of every command that reads an instance."""

import copy
import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from gsp.errors import InputError, quoted

InstanceArgument = Annotated[
    str,
    typer.Argument(
        metavar="INSTANCE",
        help="A file in any known format, - for standard input, "
        "or a name such as topohub:sndlib/germany50.",
    ),
]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON.")]
_OPTIONS: dict[str, tuple[Any, str | None, str]] = {
    "connectivity": (int | None, "K", "Every pair of terminals needs K disjoint paths."),
    "requirements": (
        str | None,
        "FILE",
        "Requirements as a matrix, a list of pairs, or a level for each node.",
    ),
    "terminals": (
        list[str] | None,
        "NAMES",
        "The terminals, separated by commas or spaces; a file of them; or all.",
    ),
    "disjoint": (str | None, "edge|node", "What the paths of a pair may not share."),
    "cost": (str | None, "NAME", "The column or attribute with the costs, or distance, or hops."),
    "relax": (bool, None, "Lower each impossible requirement to what the graph allows."),
    "merge_mirrored": (bool, None, "Take a link that is listed both ways as one."),
    "columns": (
        list[str] | None,
        "ROLE=NAME",
        "The column for from, to, name, x, y, lon, lat, terminal or paths. ROLE= alone takes none.",
    ),
    "sheets": (
        list[str] | None,
        "[ROLE=]NAME",
        "The sheet of the links, or of nodes, requirements or terminals.",
    ),
    "nodes": (str | None, "FILE", "A table of nodes with coordinates, terminals or levels."),
    "hub": (
        list[str] | None,
        "NAME",
        "The exchange or plant. It gets the highest level of any site. Several count as joined.",
    ),
    "risks": (
        str | None,
        "COLUMN_OR_FILE",
        "Groups of links that fail together: a column of names, or a table risk,from,to.",
    ),
    "separation": (float | None, "METRES", "On a map, all links in a disc so wide fail together."),
    "route_limit": (str | None, "LIMIT", "The longest route of a pair: 1200, 6hops or 1.5x."),
    "backup_limit": (str | None, "LIMIT", "The same after any one failure."),
    "length": (str | None, "COLUMN", "The links' lengths. Default: a map's, a column's, the cost."),
    "require": (str | None, "COLUMN", "Marks the links that must be built."),
    "forbid": (str | None, "COLUMN", "Marks the links that may not be built."),
    "prizes": (
        str | None,
        "COLUMN",
        "The nodes' or sites' column of prizes. A node with one is served only if that pays.",
    ),
    "prize_scale": (float | None, "FACTOR", "Multiply all prizes by this."),
    "sites": (
        list[str] | None,
        "FILE",
        "Points or polygons to connect to the streets. Repeat for more.",
    ),
    "layer": (str | None, "NAME", "The layer of the streets, in a file that has several."),
    "sites_layer": (
        list[str] | None,
        "NAME",
        "A layer of sites, in a file of --sites or in that of the streets. Repeat for more.",
    ),
    "where": (
        list[str] | None,
        "KEY=VALUES",
        "Keep these lines, as in highway=primary,secondary or tunnel!=yes. Repeat for and.",
    ),
    "sites_where": (list[str] | None, "KEY=VALUES", "Likewise for the sites: building!=shed."),
    "built": (list[str] | None, "LAYER_OR_FILE", "Lines that exist already, and cost nothing."),
    "drops": (int | None, "N", "Up to N drops a site, to different streets, to choose from."),
    "direct": (float | None, "METRES", "Also straight links between sites up to this far apart."),
    "join_crossings": (bool, None, "Lines that cross meet, unless they are on different layers."),
    "snap": (
        float | None,
        "METRES",
        "A line's end joins another line within this distance. Default: 1.",
    ),
    "encoding": (str | None, "NAME", "The encoding of files that are not Unicode, such as cp1250."),
    "decimal": (str | None, "point|comma", "The decimal mark, where the numbers leave it open."),
}


def _roles(words: list[str] | None, default: str) -> dict[str, str]:
    if bare := [word for word in words or () if "=" not in word and not default]:
        raise InputError(f'--column "{bare[0]}": write ROLE=NAME, as in --column "from={bare[0]}".')
    split = (word.split("=", 1) if "=" in word else (default, word) for word in words or ())
    roles: dict[str, str] = {}
    for role, name in split:
        if (earlier := roles.setdefault(role.strip(), name.strip())) != name.strip():
            flag = "--sheet" if default else "--column"
            raise InputError(
                f'{flag} {role} is given twice, as "{earlier}" and "{name}". Keep one.'
            )
    return roles


class OnceEach(TyperCommand):
    """A command that refuses two values for an option which takes one."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Parse the words once more beforehand, as if each option could be repeated."""
        lenient = copy.copy(self)
        lenient.params = [copy.copy(one) for one in self.params]
        single = [
            one
            for one in lenient.params
            if one.param_type_name == "option"
            and not (one.multiple or getattr(one, "is_flag", False))
        ]
        for option in single:
            option.multiple = True
        values = lenient.make_parser(ctx).parse_args(list(args))[0]
        for option in single:
            given = values.get(str(option.name))
            if isinstance(given, list) and len(set(given)) > 1:
                raise InputError(f"{option.opts[0]} is given twice, as {quoted(given)}. Keep one.")
        return super().parse_args(ctx, args)


def reads_instance(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the instance options, which it receives together as its argument `options`."""

    @wraps(command)
    def with_options(context: typer.Context, **arguments: Any) -> None:
        options = {name: arguments.pop(name) for name in _OPTIONS}
        if context.args and not options["terminals"]:
            raise InputError(
                f'"{context.args[0]}" is one argument too many. See gsp {context.info_name} --help.'
            )
        named = options["terminals"]
        options["terminals"] = [*named, *context.args] if named else None
        options["columns"] = _roles(options["columns"], "")
        options["sheets"] = _roles(options["sheets"], "links")
        command(options=options, **arguments)

    keyword = inspect.Parameter.KEYWORD_ONLY
    own = [
        one.replace(kind=keyword)
        for one in inspect.signature(command).parameters.values()
        if one.name != "options"
    ]
    own.append(inspect.Parameter("context", keyword, annotation=typer.Context))
    for name, (kind, metavar, text) in _OPTIONS.items():
        flag = {"columns": "column", "sheets": "sheet"}.get(name, name.replace("_", "-"))
        annotation = Annotated[kind, typer.Option(f"--{flag}", metavar=metavar, help=text)]  # type: ignore[valid-type]
        default = False if kind is bool else None
        own.append(inspect.Parameter(name, keyword, default=default, annotation=annotation))
    with_options.__signature__ = inspect.Signature(own)  # type: ignore[attr-defined]
    with_options.__annotations__ = {one.name: one.annotation for one in own}
    return with_options
