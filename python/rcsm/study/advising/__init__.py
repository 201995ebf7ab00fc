"""`rcsm.advise`: gives the ranking in `advice` a user's channel, real packets and a plot."""

from .advise import Advice, advise

__all__ = ["Advice", "advise"]
