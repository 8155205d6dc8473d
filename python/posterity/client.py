"""A client of the HTTP API, on the standard library alone."""

import http.client
import json
import random
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Mapping, Sequence
from typing import Any

from posterity.values import plain

Values = Mapping[str, Any]
Reply = dict[str, Any]
Option = bool | int | float | str | Mapping[str, object] | None

_PASSING = (0, 429, 502, 503, 504)
# A server that asks for a longer wait than this gets no retry.
_LONGEST_WAIT = 60


class RequestError(Exception):
    """A refusal, whose `field` names the part at fault. `status` is 0 where no reply came."""

    def __init__(self, status: int, message: str, field: str | None = None, wait: float = 0) -> None:
        super().__init__(message)
        self.status = status
        self.field = field
        self.wait = wait


def _refusal(error: urllib.error.HTTPError) -> RequestError:
    after = error.headers.get("Retry-After", "")
    wait = int(after) if after.isdigit() else 0
    try:
        with error:
            problem = json.load(error)
        return RequestError(error.code, problem["detail"], problem.get("field"), wait)
    except (ValueError, KeyError, TypeError, OSError, http.client.HTTPException):
        return RequestError(error.code, f"The server replied with HTTP {error.code}.", wait=wait)


class Client:
    """`timeout` is the seconds that the server may stay silent. `retries` counts the attempts after the first."""

    def __init__(self, url: str, *, key: str | None = None, timeout: float = 30, retries: int = 3) -> None:
        if urllib.parse.urlsplit(url).scheme not in ("http", "https"):
            raise ValueError(f"The URL must start with http:// or https://, but got {url!r}.")
        self._base = url.rstrip("/")
        self._key = key
        self._timeout = timeout
        self._retries = retries

    def models(self) -> list[Reply]:
        return list(self._call("", None, None)["models"])

    def describe(self, model: str, *, version: str | None = None) -> Reply:
        return self._call(f"/{urllib.parse.quote(model, safe='')}", version, None)

    def infer(self, model: str, observation: Values, *, version: str | None = None, **options: Option) -> Reply:
        """The options are `draws`, `level`, `seed`, `correct`, `runs`, `mode`, `predictive`, `prior` and `query`."""
        return self._post(model, "infer", version, {"observation": observation, **options})

    def batch(
        self, model: str, observations: Sequence[Values], *, version: str | None = None, **options: Option
    ) -> Reply:
        """A bad row gets an `error` of its own among the `results`, and does not raise."""
        return self._post(model, "batch", version, {"observations": observations, **options})

    def density(
        self,
        model: str,
        parameters: Sequence[Values],
        observation: Values,
        *,
        level: float | None = None,
        version: str | None = None,
    ) -> Reply:
        return self._post(
            model, "density", version, {"parameters": parameters, "observation": observation, "level": level}
        )

    def _post(self, model: str, route: str, version: str | None, content: Reply) -> Reply:
        given = {key: value for key, value in content.items() if value is not None}
        body = json.dumps(plain(given), allow_nan=False).encode()
        return self._call(f"/{urllib.parse.quote(model, safe='')}/{route}", version, body)

    def _attempt(self, url: str, body: bytes | None) -> Reply:
        request = urllib.request.Request(url, body, {"Accept": "application/json", "Content-Type": "application/json"})
        request.add_header("User-Agent", "posterity-python")
        if self._key:
            # So that a redirect cannot carry the key to another host.
            request.add_unredirected_header("Authorization", f"Bearer {self._key}")
        try:
            with urllib.request.urlopen(request, timeout=self._timeout) as response:
                return dict(json.load(response))
        except urllib.error.HTTPError as error:
            raise _refusal(error) from None
        except (OSError, http.client.HTTPException, json.JSONDecodeError) as error:
            raise RequestError(0, f"No answer from {self._base}: {error}") from error

    def _call(self, path: str, version: str | None, body: bytes | None) -> Reply:
        query = "" if version is None else f"?{urllib.parse.urlencode({'version': version})}"
        tried = 0
        while True:
            try:
                return self._attempt(f"{self._base}/v1/models{path}{query}", body)
            except RequestError as error:
                if tried >= self._retries or error.status not in _PASSING or error.wait > _LONGEST_WAIT:
                    raise
                # At random, so that many clients do not all return at once.
                time.sleep(error.wait + min(5, 0.2 * 2**tried) * random.uniform(0.5, 1))
                tried += 1
