"""Posterity's companion for Python."""

from posterity.client import Client, RequestError

__all__ = ["Client", "RequestError"]
