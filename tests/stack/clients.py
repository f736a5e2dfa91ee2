"""Clients for a house in another process."""

import re
from urllib.parse import urljoin

import requests

from tests.stack.processes import PATIENCE


class Browser(requests.Session):
    def __init__(self, url):
        super().__init__()
        self.url = url
        self.trust_env = False  # a proxy must not come between us and loopback

    def request(self, method, path, **options):
        return super().request(method, urljoin(self.url, path), **{"timeout": PATIENCE} | options)

    def submit(self, page, **fields):
        return self.post(page.url, data=fields | {"csrfmiddlewaretoken": self.cookies["csrftoken"]})

    def stylesheet(self, page):
        return self.get(re.search(r'rel="stylesheet" href="([^"]+)"', page.text)[1])


class Api:
    """Like `tests.house.Api`, over a socket. `http` gives responses unchecked."""

    def __init__(self, url, key):
        self.http = Browser(f"{url}/api/v1/")
        self.http.headers["Authorization"] = f"Bearer {key}"

    def call(self, method, path, body=None, expect=None, **headers):
        response = self.http.request(method, path, json=body, headers=headers)
        answer = f"{response.status_code} {response.text}"
        if expect:
            assert response.status_code == expect, answer
        else:
            assert response.ok, answer
        return response.json() if response.content else None

    def read(self, path, **options):
        return self.call("get", path, **options)

    def send(self, path, body=None, **options):
        return self.call("post", path, body, **options)
