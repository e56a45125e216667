"""Instances from arrays, without a reader's checks."""

from dataclasses import replace

from gsp import Instance
from gsp.model.links import Links


def listed_instance(name, nodes, ends, costs, wanted, *rules):
    return Instance(name, nodes, Links.listed(ends, costs), wanted).under(*rules)


def instance_on_places(places, wanted):
    return Instance("places", tuple(range(len(places))), Links.complete(places), wanted)


def with_costs(instance, costs):
    return replace(instance, links=Links.listed(instance.ends, costs))
