"""Prometheus metrics. Requests are counted by each process; rounds are read from the shared database."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Histogram, Metric, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector

from app.services.rounds.records import RoundStatus
from app.services.rounds.statistics import Statistics

ROUND_BUCKETS_S = (0.1, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300, 600)


class Metrics:
    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        ProcessCollector(registry=self._registry)
        self._requests = Histogram(
            "broker_request_seconds",
            "Requests and their times.",
            ("method", "route", "status"),
            registry=self._registry,
        )

    def count_request(self, method: str, route: str, status: int, elapsed_s: float) -> None:
        self._requests.labels(method, route, status).observe(elapsed_s)

    def render(self, rounds: Statistics) -> bytes:
        return generate_latest(self._registry) + generate_latest(_Rounds(rounds))


class _Rounds(Collector):
    def __init__(self, statistics: Statistics) -> None:
        self._statistics = statistics

    def collect(self) -> Iterator[Metric]:
        found = self._statistics
        by_status = GaugeMetricFamily("broker_rounds", "Rounds in each state.", labels=["status"])
        for status, count in found.counts.items():
            by_status.add_metric([status], count)
        yield by_status
        yield GaugeMetricFamily(
            "broker_queue_depth", "Rounds waiting for a worker.", found.counts[RoundStatus.QUEUED]
        )
        yield GaugeMetricFamily("broker_queue_age_seconds", "How long the oldest has waited.", found.waited_s)
        yield GaugeMetricFamily("broker_workers", "Workers that are alive.", found.workers)
        limits = [*map(str, map(float, ROUND_BUCKETS_S)), "+Inf"]
        buckets = list(zip(limits, [*found.within, found.counts[RoundStatus.COMPLETED]], strict=True))
        yield HistogramMetricFamily(
            "broker_round_seconds", "Completed rounds' times.", buckets, found.total_s
        )
