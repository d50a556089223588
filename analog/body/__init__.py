"""The body as the front-end's inputs see it: signals and interference, behind electrodes."""

from biohil.analog.body.model import Body

__all__ = ["Body"]
