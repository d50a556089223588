"""The body as the front-end's inputs see it: a signal and interference, behind two electrodes."""

from biohil.analog.body.model import Body

__all__ = ["Body"]
