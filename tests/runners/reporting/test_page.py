import json
import os
import shutil

import numpy as np
import pandas as pd
import pytest

import runners
from runners.campaign import prepare
from tests.support.commands import command, write_job
from tests.support.made_up import made_up_campaign, trusting_report

pytestmark = pytest.mark.long

NAMES = ["<script>alert(1)</script>", "=1+1", "$x_1^{\\frac$ 50% & #", "a|b*c"]
TWO = "name = 'agsp'\nbeta = [1, 2]"


def table(folder, name):
    return pd.read_csv(folder / "tables" / f"{name}.csv")


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    """β = 1 is better where it works, but it fails on seed 0, and one run is still to be made."""

    def outcome(instance, setting, seed):
        if setting["beta"] == 1 and seed == 0:
            return {"status": "error", "message": "<img src=x onerror=alert(1)>"}
        return (
            None
            if (instance, setting["beta"], seed) == (3, 2, 4)
            else 100 * (instance + 1) + seed**2 * setting["beta"]
        )

    folder = made_up_campaign(tmp_path_factory.mktemp("odd"), 4, TWO, 5, outcome, NAMES)
    return folder, trusting_report([folder]).read_text()


def test_figures_of_a_cell_are_as_worked_out_by_hand(odd):
    folder, page = odd
    assert table(folder, "runs").iloc[0].tolist() == [40, 35, 35, 0, 0, 4, 1]
    failing, sound = table(folder, "results").iloc[:2].to_dict("records")
    keys = ("Failed", "Best gap %", "Mean gap %", "Median gap %", "Success %", "Base")
    assert [failing[key] for key in keys] == [1, 1, 7.5, 6.5, 0, "best in the campaign"]
    assert [sound[key] for key in keys[:5]] == [0, 0, 12, 8, 20]
    assert np.isnan(failing["Mean from"])
    assert 0 < sound["Mean from"] < 12 < sound["Mean to"] < 32
    assert table(folder, "agsp-table-1").iloc[0].tolist()[1:] == [
        2,
        1,
        0.7,
        100,
        4,
        8,
        2,
        101,
        100,
        1,
    ]
    assert list(table(folder, "agsp-table-1")) == [
        "NP",
        "α",
        "β",
        "ρ",
        "Q",
        "ANT_FACTOR",
        "NA",
        "NF",
        "CS",
        "CO",
        "GAP",
    ]
    assert "Too few instances for a verdict" in page


def test_failures_are_not_averaged_away(odd):
    assert table(odd[0], "ranking").Setting.tolist() == ["agsp beta=2", "agsp beta=1"]
    assert "4 failed, 1 not yet made" in odd[1]


def test_odd_names_stay_text(odd):
    folder, page = odd
    markdown, latex = (
        (folder / "tables" / f"results.{ending}").read_text() for ending in ("md", "tex")
    )
    assert not [
        text for text in (page, markdown) if "<script>alert" in text or "<img src=x" in text
    ]
    assert "'=1+1" in set(table(folder, "results").Instance)
    assert r"a\|b\*c" in markdown
    assert r"\$x\_1\textasciicircum{}\{\textbackslash{}frac\$ 50\% \& \#" in latex
    assert {path.suffix for path in (folder / "figures").iterdir()} == {".svg", ".pdf"}


def test_a_true_winner_is_named_and_written_as_a_job(tmp_path):
    def outcome(instance, setting, seed):
        return {
            "cost": 100 + (instance + 1) * (10 / setting["beta"] + setting["alpha"]) + seed,
            "seconds": 2.0,
        }

    folder = made_up_campaign(tmp_path, 8, TWO + "\nalpha = [1, 2]", 2, outcome)
    assert "The winner is “agsp alpha=1 beta=2”" in trusting_report([folder]).read_text()
    assert table(folder, "effects-agsp").Parameter.tolist() == ["beta", "alpha"]
    assert table(folder, "speed").iloc[0].tolist()[5:] == [50, np.inf, 2]
    assert (folder / "figures" / "heat-map-agsp.pdf").exists()
    plan = prepare(folder / "best-setting.toml", None).plan
    assert [(one["alpha"], one["beta"]) for one in plan.settings] == [(1, 2)]
    assert (len(plan.instances), plan.seeds[0]) == (8, 2)


def test_timings_of_mixed_machines_are_kept_apart(tmp_path):
    def outcome(instance, setting, seed):
        return {"cost": 5.0, "seconds": 10.0, "cpu": "slow", "host": "old"} if seed == 0 else 5.0

    folder = made_up_campaign(tmp_path, 1, "name = 'lns'", 3, outcome)
    page = trusting_report([folder]).read_text()
    assert ("Mixed machines" in page, "nothing to compare" in page) == (True, True)
    assert table(folder, "results").filter(like="Median s").iloc[0].tolist() == [1, 10]


@pytest.mark.parametrize(
    "row",
    [None, {"status": "error", "message": "why"}, {"status": "infeasible", "message": "cut"}, 0.0],
)
def test_a_campaign_without_useful_results_still_gets_a_report(tmp_path, row):
    page = trusting_report([made_up_campaign(tmp_path, 1, TWO, 2, lambda *_: row)]).read_text()
    assert "too few results for a verdict" in page


def test_settings_without_common_instances_get_no_verdict(tmp_path):
    def outcome(instance, setting, seed):
        return 5.0 if instance == setting["beta"] - 1 else None

    page = trusting_report(
        [made_up_campaign(tmp_path, 2, "name = 'agsp'\nbeta = [1, 2]", 1, outcome)]
    ).read_text()
    assert "no other setting has run on an instance of “agsp beta=1”" in page


def test_several_real_campaigns_share_their_proven_optima(tmp_path):
    runners.run(write_job(tmp_path), tmp_path / "ants")
    optima = runners.run(
        write_job(tmp_path, 1, algorithms="name = 'exact'"), tmp_path / "proofs"
    ).cost.tolist()
    shutil.copytree(tmp_path / "ants", tmp_path / "copy")
    assert (
        "ants/report.html"
        in command("report", tmp_path / "ants", tmp_path / "proofs", tmp_path / "copy").stdout
    )
    assert table(tmp_path / "ants", "runs").Planned.tolist() == [14]
    assert table(tmp_path / "ants", "instances")[["Base cost", "Base"]].values.tolist() == [
        [one, "proven optimum"] for one in optima
    ]


@pytest.mark.skipif(
    not (shutil.which("chromium") and shutil.which("chromedriver")),
    reason="Chromium is not installed",
)
def test_the_page_works_offline_and_its_tables_sort(odd):
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    quiet = [
        "disable-gpu",
        "disable-quic",
        "no-first-run",
        "disable-background-networking",
        "disable-component-update",
        "disable-sync",
    ]
    for flag in ["headless", "window-size=420,900", *quiet] + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    address = (odd[0] / "report.html").as_uri()
    with webdriver.Chrome(
        options, webdriver.ChromeService(shutil.which("chromedriver"))
    ) as browser:
        browser.get(address)
        assert not browser.find_element("id", "table-results").is_displayed()
        for fold in browser.find_elements("tag name", "summary"):
            fold.click()
        orders = []
        for _ in range(2):
            browser.find_element(
                "xpath", "//table[@id='table-results']//button[.='Mean gap %']"
            ).click()
            cells = browser.find_elements("css selector", "#table-results td:nth-child(8)")
            orders.append([float(cell.get_attribute("textContent")) for cell in cells])
        events = [
            json.loads(entry["message"])["message"] for entry in browser.get_log("performance")
        ]
        requests = [
            event["params"] for event in events if event["method"] == "Network.requestWillBeSent"
        ]
        assert {
            one["request"]["url"]
            for one in requests
            if one["documentURL"] == address and one["request"]["url"][:5] != "data:"
        } == {address}
        assert browser.get_log("browser") == []
        assert orders == [sorted(orders[0]), sorted(orders[0], reverse=True)]
        assert orders[0][-1] == 12
        assert browser.execute_script(
            "return [...document.images].every(image => image.naturalWidth > 0)"
        )
        assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")
