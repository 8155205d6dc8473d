"""Posterity's companion for Python."""

from posterity.client import Client, RequestError
from posterity.simulator import serve

__all__ = ["Client", "RequestError", "serve"]
