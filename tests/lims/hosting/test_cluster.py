import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.lims.hosting.cluster import METRICS_TOKEN, Cluster, Unavailable


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        try:
            cluster.open(programmes=3)
        except Unavailable as lack:
            pytest.skip(str(lack))
        yield cluster


def metrics(cluster):
    text = cluster.http.get(cluster.url("web-1", "/metrics"), headers={"Authorization": f"Bearer {METRICS_TOKEN}"}).text
    samples = [sample for family in text_string_to_metric_families(text) for sample in family.samples]
    return {(sample.name, *sample.labels.values()): sample.value for sample in samples}


def test_pages_need_tls_and_metrics_need_their_token(cluster):
    login = cluster.url("web-1", "/accounts/login/")
    plain = cluster.http.get(login, headers={"X-Forwarded-Proto": "http"})
    assert plain.headers["Location"] == "https://lims.lab.example/accounts/login/"
    assert "max-age=31536000" in cluster.http.get(login).headers["Strict-Transport-Security"]
    for headers in ({}, {"Authorization": "Bearer wrong"}):
        assert cluster.http.get(cluster.url("web-1", "/metrics"), headers=headers).status_code == 404
    assert metrics(cluster)["plumbline_request_seconds_count", "GET", "accounts/login/", "200"] == 1
    cluster.until(lambda: metrics(cluster)["plumbline_periodic_timestamp_seconds",])


def test_the_log_names_a_request_without_the_secret_in_its_address(cluster):
    cluster.http.get(cluster.url("web-2", "/invitations/do-not-log/"), headers={"X-Forwarded-For": "192.0.2.7"})
    line = cluster.log("web-2")[-1]
    assert (line["route"].startswith("invitations/<"), line["status"], line["client"]) == (True, 404, "192.0.2.7")
    assert "do-not-log" not in str(cluster.log("web-2"))


def test_no_failure_loses_an_acknowledged_write_or_issues_a_certificate_twice(cluster):
    with cluster.load(clients=2, pause_s=0.3):
        cluster.wait_for_writes(2)
        cluster.kill(cluster.worker_at(cluster.sign()) or "worker-1")
        cluster.worker_at(cluster.sign())
        cluster.interrupt("database")
        assert [cluster.status("web-1", path) for path in ("/livez", "/healthz")] == [200, 503]
        assert metrics(cluster)["plumbline_database_up",] == 0
        cluster.relays["database"].mend()
        cluster.wait_for_writes()
        cluster.kill("web-2")
        cluster.relays["cache"].stop()
        cluster.interrupt("broker")
        cluster.sign()
        assert metrics(cluster)["plumbline_waiting", "certificates"] >= 1
        for service in ("broker", "cache"):
            cluster.relays[service].mend()
        cluster.wait_for_writes(2)
    cluster.wait_for_certificates()
    assert (cluster.faults(), len(cluster.signatures)) == ({}, 3)
    assert all(cluster.log(name) for name in cluster.processes)
