"""The page with 1,000 open orders and 50 people, each of whom has it open and taps every few seconds."""

import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from html import unescape
from http.client import HTTPConnection
from json import loads
from random import Random
from time import monotonic, sleep
from urllib.parse import urlencode, urlsplit

import numpy as np

import mipotc

SECONDS, POLL, THINKING = 30, 0.9, (2, 6)
CLERKS, OTHERS = 44, ("/", "/", "/orders", "/orders?show=risk", "/order?id=500", "/people")


class Person:
    def __init__(self, link, token=None):
        self.connection, self.token = HTTPConnection(urlsplit(link).netloc), token or link.partition("token=")[2]
        self.waits, self.recorded, self.page = [], 0, ""

    def ask(self, path, form=None, **headers):
        headers |= {"Authorization": f"Bearer {self.token}"}
        headers |= {"Content-Type": "application/x-www-form-urlencoded", "Accept": "application/json"} if form else {}
        began = monotonic()
        self.connection.request("POST" if form else "GET", path, form and urlencode(form), headers)
        body = (answer := self.connection.getresponse()).read().decode()
        assert answer.status in (200, 304, 409), body
        if answer.status != 304:
            self.waits.append(monotonic() - began)
        return answer.status, body

    def work(self, path, draw):
        """As the page's script does: ask often whether the page has changed, and fetch it again after a tap."""
        end, tap = monotonic() + SECONDS, monotonic() + draw.uniform(*THINKING)
        sleep(draw.uniform(0, POLL))
        while monotonic() < end:
            stamp = re.search(r'data-stamp="(.*?)"', self.page)
            self.page = self.ask(path, **{"If-None-Match": unescape(stamp[1]) if stamp else ""})[1] or self.page
            if monotonic() > tap and (form := re.search(r'action="(/start|/finish)">(.*)', self.page)):
                fields = {name: unescape(value) for name, value in re.findall(r'name="(\w+)" value="(.*?)"', form[2])}
                self.recorded += self.ask(form[1], fields)[0] == 200
                tap = monotonic() + draw.uniform(*THINKING)
            else:
                sleep(POLL)


def test_fifty_people_on_a_thousand_orders(benchmark, tmp_path):
    book, path = mipotc.generate(1000, 6, CLERKS, seed=1, variability=0.25), tmp_path / "office.db"
    done = [[{"stage": stage.name, "end": 0} for stage in book.stages[:n]] for n in range(6)]
    orders = [order.replace(release=0, fixed=done[n % 6]) for n, order in enumerate(book.orders)]
    mipotc.Office(book.replace(orders=orders), path, history=book).close()
    command = [sys.executable, "-m", "mipotc", "serve", path, "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            planner = Person(link := server.stdout.readline().strip())
            while 'id="chart"' not in planner.ask("/")[1]:
                sleep(0.5)
            links = (loads(planner.ask("/links", {"agent": agent})[1])["link"] for agent in book.agents)
            people = {Person(own): "/work" for own in links} | {Person(link): page for page in OTHERS}
            with ThreadPoolExecutor(len(people)) as pool:
                draws = map(Random, range(len(people)))
                benchmark.pedantic(lambda: list(pool.map(Person.work, people, people.values(), draws)), rounds=1)
        finally:
            server.kill()
    waits, taps = [wait for person in people for wait in person.waits], sum(person.recorded for person in people)
    middle, slow = np.quantile(waits, [0.5, 0.95])
    benchmark.extra_info.update(
        requests=len(waits), taps=taps, median_ms=round(1000 * middle), p95_ms=round(1000 * slow)
    )
    with mipotc.Office.open(path) as office:
        assert office.version == taps > 0
    assert slow < 0.3
