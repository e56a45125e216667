"""Whether anyone's design takes a short cut through a site, by a count of its own."""

from collections import Counter

from gsp.arrays import LinkIds
from gsp.model.instance import Instance


def drop_faults(instance: Instance, links: LinkIds) -> list[str]:
    """Return a sentence on each site that has more than one of its drops."""
    if not instance.drops:
        return []
    bought = set(links.tolist())
    drops = zip(instance.drops.sites.tolist(), instance.drops.links.tolist(), strict=True)
    counts = Counter(site for site, link in drops if link in bought)
    return [
        f"{instance.nodes[site]} has more than one drop, but needs one path, and must not be a "
        "short cut."
        for site, count in counts.items()
        if count > 1
    ]
