"""The built-in codecs, by name. Each is imported only when it is asked for."""

import pkgutil

from biohil.codec.protocol import NamedCodec
from biohil.core.errors import InputError, suggest

BUILT_IN = {
    "hybrid": "biohil.codec.hybrid.codec:Hybrid",
    "rice": "biohil.codec.rice.codec:Rice",
}


def built_in(name: str) -> NamedCodec:
    """Safe for a name read from a stream: it runs no code but ours."""
    if name not in BUILT_IN:
        raise InputError(f"there is no codec {name!r}: {suggest(name, BUILT_IN)}")
    codec: NamedCodec = pkgutil.resolve_name(BUILT_IN[name])()
    return codec
