"""A mapping as users give it: to each command, and to the Python API."""

import json
import os
import tomllib
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import pytest

from streams import Engine
from streams.formats.records.suggest import settings_text
from tests.streams.formats.foreign import LAYOUTS, PAYMENTS, T, json_lines

SOURCE = """[[sources]]
fields = { src = "payer.id", dst = "payee.id", weight = "cents", ts = "at" }
scale = 0.01
"""
ENDS = ("--source", "a", "--sink", "c")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def flows(run):
    assert run.returncode == 0, run.stderr
    outputs = map(json.loads, run.stdout.splitlines())
    return [output["value"] for output in outputs if output["type"] == "flow"]


@pytest.mark.parametrize(
    "text", [json_lines(*PAYMENTS), f"at,payer.id,payee.id,cents\n{T},a,b,150\n{T},b,c,99\n"]
)
def test_replay_and_analyze_take_the_sources(tradewind, saved, text):
    arguments = saved(text), "--config", saved(SOURCE, "s.toml"), *ENDS
    assert flows(tradewind("replay", *arguments, "--every", 0))[-1] == 0.99
    assert json.loads(tradewind("analyze", "maxflow", *arguments, "--json").stdout)["value"] == 0.99


def test_settings_may_come_through_a_pipe(tradewind, saved):
    for scale, flow in ((".01", 0.99), (".1", 9.9)):
        reader, writer = os.pipe()
        os.write(writer, SOURCE.replace(".01", scale).encode())
        os.close(writer)
        flags = "--config", f"/dev/fd/{reader}", *ENDS, "--every", 0
        assert flows(tradewind("replay", saved(json_lines(*PAYMENTS)), *flags))[-1] == flow
        os.close(reader)


def test_a_topics_source_does_not_apply_to_files(tradewind, saved):
    config = saved(SOURCE + 'topic = "payments"', "s.toml")
    assert (
        flows(tradewind("replay", saved(json_lines(*PAYMENTS)), "--config", config, *ENDS))[-1]
        == 99
    )


def test_a_resumed_replay_may_gain_a_source_but_not_change_its_events(tradewind, saved):
    log = saved(json_lines(*PAYMENTS))
    resumed = "replay", log, "--state", "state", "--out", "out.jsonl", "--config", "s.toml"
    for settings, code in (
        (SOURCE, 0),
        (SOURCE * 2 + 'topic = "t"', 0),
        (SOURCE.replace(".01", ".1"), 2),
    ):
        saved(settings, "s.toml")
        assert tradewind(*resumed).returncode == code


def test_simulate_takes_mapped_bids_and_queries(tradewind, saved):
    config = saved(
        '[[sources]]\ntype = "bid"\nscale = 0.01\n'
        'fields = { advertiser = "who", keyword = "on.word", bid = "offer" }\n'
        '[[sources]]\ntype = "query"\nfields = { keyword = "typed" }\n',
        "s.toml",
    )
    bids = saved(json_lines({"who": "x", "on": {"word": "tea"}, "offer": 50}), "offers.jsonl")
    queries = saved("n,typed\n" + "1,Tea\n" * 9, "typed.csv")
    for files in ((bids, queries), ("--bids", bids, "--queries", queries)):
        run = tradewind("simulate", *files, "--config", config, "--budget", 2, "--json")
        assert json.loads(run.stdout)["optimum"] == 2, run.stderr


def test_the_api_takes_records_and_events_together(saved):
    with Engine(tomllib.loads(SOURCE)) as engine:
        late = PAYMENTS[1] | {"at": datetime(2026, 3, 2), "cents": Decimal(1)}
        watch = {"type": "watch", "name": "w", "sources": ["a"], "sinks": ["c"]}
        outputs = engine.feed([watch, *PAYMENTS, {"payer": {}}, late])
        assert [each.get("value", each.get("line")) for each in outputs][-3:] == [0.99, 4, 1]
        assert list(engine.feed_file(saved(json.dumps(PAYMENTS)), scale=1))[-1]["value"] == 100


@pytest.mark.parametrize(
    ("text", "scale", "flow"),
    [
        ("from_address,to_address,value\na,c,1000000000000000000\n", "1e-18", 1),
        ("src,dst,bytes\n" + "a,c,900000000000\n" * 5, "1e-9", 4500),
        ("from,to,amount\na,c,0.00000546\na,c,0.00000030\n", "1e8", 576),
    ],
    ids=["wei", "terabytes", "satoshis"],
)
def test_amounts_that_do_not_fit_name_the_scale(tradewind, saved, text, scale, flow):
    path = saved(text)
    assert "--scale" in tradewind("replay", path, "--every", 0).stderr
    assert "--scale" in tradewind("analyze", "maxflow", path, *ENDS).stderr
    assert flows(tradewind("replay", path, *ENDS, "--every", 0, "--scale", scale))[-1] == flow
    config = saved(tradewind("init", path).stdout, "s.toml")
    assert "rejected" not in tradewind("replay", path, "--config", config, "--every", 0).stderr


def test_a_window_finds_its_time_or_says_that_there_is_none(tradewind, saved):
    text = "src,dst,weight,StartTime\na,c,5,2026-03-01 10:00:00\na,c,5,2026-03-09 10:00:00\n"
    flags = *ENDS, "--window", "1m", "--every", 0
    timed = tradewind("replay", saved(text), *flags)
    assert flows(timed)[-1] == 5 and "has a time" not in timed.stderr
    untimed = tradewind("replay", saved("a c 5\na c 5\n"), *flags)
    assert untimed.stderr.count("No edge has a time, so the window") == 1


def test_dedupe_takes_a_tables_ids_or_says_that_there_are_none(tradewind, saved):
    table = saved("id,src,dst,weight,ts\n" + f"7,c,a,5,{T}\n" * 2)
    config = saved('jobs = []\n[graph]\ndedupe = "1h"', "s.toml")
    flags = "--config", config, *ENDS, "--direction", "undirected"
    assert flows(tradewind("replay", table, *flags, "--columns", "id=id"))[-1] == 5
    assert "No edge has an id" in tradewind("replay", table, *flags).stderr


def test_a_period_without_times_is_warned_of(tradewind, saved):
    config = saved('[ads]\nperiod = "day"', "s.toml")
    run = tradewind("replay", saved('{"type":"query","keyword":"tea"}'), "--config", config)
    assert "budgets never renew" in run.stderr


def test_analyze_reads_past_the_summary_of_nfdump(tradewind, saved):
    ends = "--source", "192.0.2.1", "--sink", "2001:db8::3"
    run = tradewind("analyze", "maxflow", saved(LAYOUTS["nfdump.csv"][0]), *ends, "--json")
    assert json.loads(run.stdout)["value"] == 250


def test_init_comments_on_each_guess_and_overwrites_nothing(tradewind, saved):
    log = saved(json_lines(*PAYMENTS))
    assert tradewind("init", log, "--out", "s.toml").returncode == 0
    text = Path("s.toml").read_text()
    assert all("  # " in line for line in text.splitlines() if " = " in line and line[0] != "#")
    assert flows(tradewind("replay", log, "--config", "s.toml", *ENDS, "--every", 0))[-1] == 99
    assert tradewind("init", log, "--out", "s.toml").returncode == 2


def test_the_examples_that_init_leaves_as_comments_are_valid(tradewind, saved):
    log = saved(json_lines(*PAYMENTS))
    lines = tradewind("init", log).stdout.splitlines()
    switched_on = (
        line[2:] if line[:2] == "# " and (" = " in line or "[[" in line) else line for line in lines
    )
    run = tradewind("replay", log, "--config", saved("\n".join(switched_on), "s.toml"))
    assert flows(run)[-1] == 1.5


def test_init_keeps_what_flags_say(tradewind, saved):
    run = tradewind(
        "init", saved(json_lines(*PAYMENTS)), "--columns", "src=type,dst=ok", "--scale", 2
    )
    (source,) = tomllib.loads(run.stdout)["sources"]
    assert (source["fields"], source["scale"]) == ({"src": "type", "dst": "ok"}, 2)


def test_names_and_values_stay_text_in_the_settings():
    odd = 'x"\n[ads]\x1b\x7f\u2028'
    text = settings_text([{odd: odd, "b": "c"}], odd)
    assert "UNSURE" in text and "\x1b" not in text
    assert tomllib.loads(text)["sources"][0]["fields"] == {"src": odd, "dst": "b"}


def test_a_records_key_may_be_an_end():
    text = settings_text([{"payee": "b", "amount": 1}], "t", {"topic": "t"}, [b"a"])
    (source,) = tomllib.loads(text)["sources"]
    assert (source["topic"], source["fields"]["src"]) == ("t", "$key")


@pytest.mark.parametrize(
    ("name", "text"),
    [("log.jsonl", '{"q": {"text": "Tea"}, "n": 1}\n'), ("log.csv", "n,q.text\n1,Tea\n")],
)
def test_the_columns_of_a_search_log_leave_the_bid_table_alone(tradewind, name, text):
    Path("bids.csv").write_text("advertiser,keyword,bid,budget\nacme,tea,2,9\n")
    Path(name).write_text(text)
    run = tradewind("replay", "bids.csv", name, "--columns", "keyword=q.text", "--every", 0)
    assert json.loads(run.stdout)["ads"] == [{"advertiser": "acme", "price": 2}]
    flags = "--columns", "keyword=q.text", "--every", 0, "--follow", "--stop-at", 3
    assert tradewind("replay", "bids.csv", name, *flags).stdout == run.stdout


def test_a_list_that_a_path_reads_is_not_called_unused(tradewind):
    Path("log.jsonl").write_text('{"ends": ["a", "b"], "note": "x"}\n')
    run = tradewind("replay", "log.jsonl", "--columns", "src=ends.0,dst=ends.1", "--every", 0)
    assert "not using 'note'\n" in run.stderr
