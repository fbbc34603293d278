"""Other solvers, each given the form of a program that suits it best. Importing this imports none of them."""

from importlib import metadata, util

from ucgp.bench.peers.base import Peer
from ucgp.bench.peers.conic import Clarabel, Ecos
from ucgp.bench.peers.ipopt import Ipopt
from ucgp.bench.peers.scip import Scip

PEERS: dict[str, type[Peer]] = {"clarabel": Clarabel, "ecos": Ecos, "ipopt": Ipopt, "scip": Scip}


def installed_version(name: str) -> str | None:
    """Of the package that carries a peer."""
    package = PEERS[name].package
    if util.find_spec(package) is None:
        return None
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "unknown"
