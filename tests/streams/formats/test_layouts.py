"""Other programs' tables give the right graph, or are refused with the flag that settles them."""

import csv
import io
import random
import re
import shlex
import tomllib

import networkx as nx
import pytest

from streams.formats.options import ReadOptions
from streams.formats.starter import starter_settings
from streams.model.errors import InputError
from tests.streams.formats.foreign import GEXF, LAYOUTS, PAJEK, T
from tests.streams.formats.reading import brief, events, graph, weights

each_layout = pytest.mark.parametrize("name", LAYOUTS)
CSV_FILES = [name for name in LAYOUTS if name.endswith(".csv")]


@each_layout
def test_a_layout_needs_no_flags(saved, name):
    text, expected = LAYOUTS[name]
    assert brief(events(saved(text, name))) == expected


@each_layout
@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig"])
def test_a_layout_as_windows_saves_it(saved, name, encoding):
    text, expected = LAYOUTS[name]
    assert brief(events(saved(text.replace("\n", "\r\n").encode(encoding)))) == expected


@pytest.mark.parametrize("name", CSV_FILES)
@pytest.mark.parametrize("delimiter", ",;\t|")
@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_a_layout_with_a_title_another_separator_and_another_case(saved, name, delimiter, case):
    text, expected = LAYOUTS[name]
    header, *rows = csv.reader(io.StringIO(text))
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter).writerows([["March export"], [*map(case, header)], *rows])
    assert brief(events(saved(out.getvalue()))) == expected


@pytest.mark.parametrize("name", ["conn.log", "vpc.log", "cloudwatch.log"])
@pytest.mark.parametrize("delimiter", ";|")
def test_a_log_with_another_separator(saved, name, delimiter):
    text, expected = LAYOUTS[name]
    assert brief(events(saved(re.sub("[ \t]", delimiter, text)))) == expected


@pytest.mark.parametrize("name", sorted(LAYOUTS.keys() - {"argus.csv", "transactions.csv"}))
def test_what_init_writes_reads_a_layout_alike(saved, name):
    text, expected = LAYOUTS[name]
    path = saved(text, name)
    sources = tomllib.loads(starter_settings(path, ReadOptions()))["sources"]
    assert brief(events(path, sources=sources)) == expected


def test_init_counts_wei_as_ether(saved):
    path = saved(LAYOUTS["transactions.csv"][0].replace("5000", "1500000000000000001"))
    sources = tomllib.loads(starter_settings(path, ReadOptions()))["sources"]
    assert brief(events(path, sources=sources)) == f"0xaa 0xbb 1.5 @{T}"


def test_what_a_layout_leaves_out_is_counted(saved, notes):
    events(saved(LAYOUTS["conn.log"][0]))
    events(saved(LAYOUTS["vpc.log"][0]))
    assert "unset, and that add nothing: 1" in notes.text
    assert "for lack of an end, or as no edge: 1" in notes.text


@pytest.mark.parametrize("name", [name for name in CSV_FILES if "pandas" not in name])
def test_a_layout_with_its_columns_reversed(saved, name):
    text, expected = LAYOUTS[name]
    rows, out = [*csv.reader(io.StringIO(text))], io.StringIO()
    csv.writer(out).writerows([*[""] * (len(rows[0]) - len(row)), *row[::-1]] for row in rows)
    assert brief(events(saved(out.getvalue()))) == expected


@pytest.mark.parametrize("name", ["nfdump.csv", "conn.log", "vpc.log"])
def test_logs_that_were_joined_end_to_end(saved, name):
    text, expected = LAYOUTS[name]
    assert brief(events(saved(text * 2))) == f"{expected}, {expected}"


def test_a_row_of_totals_does_not_hide_the_times(saved):
    text, expected = LAYOUTS["aml.csv"]
    assert brief(events(saved(text + "Total,,,,,11.00,,10.25,,,0\n"))) == expected


def test_a_row_that_is_cut_short_is_still_bad(saved):
    assert brief(events(saved(LAYOUTS["vpc.log"][0] + "2 111122223333 eni-0a\n"))).endswith("!5")


@pytest.mark.parametrize("ends", [("Account", "Account"), ("account", "Account.1"), ("3", "5")])
def test_a_header_that_stands_twice_names_its_columns_in_turn(saved, ends):
    path, (src, dst) = saved(LAYOUTS["aml.csv"][0]), ends
    assert brief(events(path, columns=(f"src={src}", f"dst={dst}"))).startswith("8A1 8B2")
    assert brief(events(path, sources=[{"fields": {"src": src, "dst": dst}}])) == "8A1 8B2 1"


def many(header, row, count=60):
    chance = random.Random(1)
    return "\n".join([header, *(row(chance, number) for number in range(count))])


BY_WORDS = {
    "no numbers below": ("DstIP,SrcIP\nb,a\n", "a b 1"),
    "run together": ("proto,srcip,dstip,bytes\ntcp,a,b,7\n", "a b 7"),
    "an id before a name": ("from_name,from_id,to_name,to_id\nAnn,1,Bob,2\n", "1 2 1"),
    "ports are no nodes": ("src_port,dst_port,src_host,dst_host\n1,2,a,b\n", "a b 1"),
    "accounts before banks": ("from_bank,to_bank,from_acct,to_acct\nx,y,a,b\n", "a b 1"),
    "unlike ends": ("ref,sender_account,beneficiary_iban,txAmount\n9,a,b,2.5\n", "a b 2.5"),
    "a fee is no amount": ("payer,payee,fee_amount,net_amount\na,b,1,7\n", "a b 7"),
    "a channel called source": ("source,sender,recipient,amount\nweb,a,b,3\n", "a b 3"),
    "start and end are times": (
        f"payer_no,payee_no,sum,start,end\n11,22,50,{T},{T + 60}\n",
        f"11 22 50 @{T}",
    ),
    "from and to are dates": (
        "from,to,caller_id,callee_id\n1970-01-02,1970-01-03,a,b\n",
        "a b 1",
    ),
    "a time by its words": (
        "src,dst,EndTime,StartTime\na,b,1970-01-03,1970-01-02\n",
        "a b 1 @86400",
    ),
    "a possessive is no rate": ("From,To,Payer's amount\na,b,7\n", "a b 7"),
    "a rate is no amount": ("Src IP,Dst IP,Flow Bytes/s,Fwd Bytes\na,b,2.5,7\n", "a b 7"),
    "a day of the month is no time": (
        "year,month,day,origin,dest,time_hour\n1970,1,2.0,a,b,1970-01-02T00:00:00Z\n",
        "a b 1 @86400",
    ),
    "trips that return": ("Departure station id,Return station id,Bike,Sec\n1,2,3,4\n", "1 2 1"),
    "a dash is no removal": ("src,dst,action\na,b,ACCEPT\nb,c,-\n", "a b 1, b c 1"),
    "a dash before the clock": ("src,dst,ts\na,b,06/13/1998-07:55\n", "a b 1 @897724500"),
    # These were read so before headers were matched by their words.
    "long ids": (f"from,to,amount,note\n{T},{T + 9},2,x\n", f"{T} {T + 9} 2"),
    "nodes like headers": ("src_ip dst_ip\ndst_ip x\n", "src_ip dst_ip 1, dst_ip x 1"),
    "the only other column": ("origin_airport,dest_airport,passengers\n1,2,70\n", "1 2 70"),
    "currencies alone": ("from_currency,to_currency,value\nEUR,USD,2\n", "EUR USD 2"),
    "the first two": ("customer,shop,amount,note\na,b,2,x\nc,d,3,y\n", "a b 2, c d 3"),
    "an unclear date beside usual ends": ("src,dst,order_date\na,b,01/02/2026\n", "a b 1"),
    "a node's own weight": ("source,target,source_weight\na,b,5\n", "a b 1"),
}


@pytest.mark.parametrize(("text", "expected"), BY_WORDS.values(), ids=BY_WORDS)
def test_headers_are_matched_by_their_words(saved, text, expected):
    assert brief(events(saved(text))) == expected


@pytest.mark.parametrize("text", [text for text, _ in BY_WORDS.values()], ids=BY_WORDS)
def test_init_finds_the_edges_that_replay_does(saved, text):
    path = saved(text)
    sources = tomllib.loads(starter_settings(path, ReadOptions())).get("sources", [])
    mapped, plain = (re.sub(r" @\d+", "", brief(events(path, sources=s))) for s in (sources, []))
    assert mapped == plain


def test_naming_both_ends_stops_the_guessing(saved):
    path = saved("SrcAddr,DstAddr,TotBytes,StartTime\na,b,7,1970-01-02\n")
    assert brief(events(path, columns=("src=SrcAddr", "dst=DstAddr"))) == "a b 1"
    assert brief(events(path, columns=("weight=TotBytes",))) == "a b 7 @86400"


def test_a_handful_of_categories_are_not_the_ends(saved):
    text = many("source,target,from_user,to_user", lambda c, n: f"web,app,u{n},u{c.randrange(60)}")
    assert events(saved(text))[0]["src"] == "u0"


# The table, and the ends that the first proposal gives its first row.
UNCLEAR = {
    "step and type": ("step,type,amount,kunde,laden\n1,PAY,5.5,a,b\n2,PAY,3,b,c\n", "a b"),
    "a row's id": ("id,customer,merchant,amount\n1,a,b,5\n2,a,c,6\n", "a b"),
    "a date": ("customer,booked,merchant,amount,date\na,2026-01-31,b,5,2026-01-31\n", "a b"),
    "an amount": ("customer,price,merchant,count\na,9.99,b,1\n", "a b"),
    "two pairs": ("from_city,to_city,from_gate,to_gate\nx,y,a,b\n", "x y"),
    "a handful": (
        many("art,kunde,laden,amount", lambda c, n: f"{'XY'[n % 2]},k{n // 2},l{n % 20},5"),
        "k0 l0",
    ),
    "shared nodes": ("branch,p,q,amount\nx,a,b,1\nx,b,c,1\n", "a b"),
    "pandas's row numbers": ("Unnamed: 0,card,shop,amt,city\n0,a,b,1,x\n1,a,c,1,x\n", "a b"),
    "no header": ("h1,1043,h2,53,udp\nh2,2211,h3,80,tcp\nh3,7,h1,80,tcp\n", "h1 h2"),
    "with blanks": ("kind,Paid by,Paid for,amount\nx,a,b,1\ny,b,c,1\n", "a b"),
}


@pytest.mark.parametrize(("text", "ends"), UNCLEAR.values(), ids=UNCLEAR)
def test_unclear_ends_are_refused_with_the_columns_that_settle_them(saved, text, ends):
    with pytest.raises(InputError) as raised:
        events(saved(text))
    proposed = shlex.split(str(raised.value).partition("--columns ")[2].partition(", or")[0])[0]
    assert brief(events(saved(text), columns=tuple(proposed.split(",")))).startswith(f"{ends} ")


@pytest.mark.parametrize(
    ("header", "flags", "is_warned"),
    [
        ("userId,movieId", {}, True),
        ("userId,movieId", {"bipartite": True}, False),
        ("page_a,page_b", {}, False),
    ],
)
def test_ends_of_two_kinds_that_share_numbers_are_warned_of(saved, notes, header, flags, is_warned):
    events(saved(f"{header},rating\n1,2,4\n2,9,5\n"), **flags)
    assert ("--bipartite" in notes.text) == is_warned


def test_a_table_of_trips_is_no_road_network(saved):
    with pytest.raises(InputError, match="TNTP trip"):
        events(saved("<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 5\n<END OF METADATA>\nOrigin 1\n2 : 5;"))


def test_gexf_as_gephi_writes_it(saved):
    frozen = graph(saved(GEXF))
    assert (list(frozen.labels), weights(frozen)) == (["Zoë", "Bob", "Cy"], {("Zoë", "Bob"): 3.5})


def test_each_section_of_a_pajek_file_has_its_own_direction(saved):
    assert weights(graph(saved(PAJEK))) == {
        ("Ann Lee", "Bob"): 3,
        ("Bob", "Ann Lee"): 3,
        ("Bob", "3"): 0.5,
        ("4", "Ann Lee"): 1,
        ("4", "Bob"): 1,
    }


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('*Vertices 2\n1 "x"\n2 "x"\n*Arcs\n1 2\n', "1 2 1"),
        ("*Vertices 2\n*Matrix\n0 2\n0.0 0\n", "1 2 2"),
    ],
)
def test_pajek_with_repeated_labels_or_a_matrix(saved, text, expected):
    assert brief(events(saved(text))) == expected


@pytest.mark.parametrize("write", [nx.write_gexf, nx.write_pajek])
@pytest.mark.parametrize("directed", [True, False])
def test_networkx_round_trip(tmp_path, write, directed):
    original = nx.relabel_nodes(nx.gnm_random_graph(12, 30, 1, directed), "node {}".format)
    for number, edge in enumerate(original.edges):
        original.edges[edge]["weight"] = number + 0.25
    write(original, tmp_path / "graph")
    expected = {(u, v): w for u, v, w in original.to_directed().edges(data="weight")}
    assert weights(graph(tmp_path / "graph")) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("*Vertices 2\n*Arcs\n1 2 1,5\n", "line 3.*two nodes and a weight"),
        ("*Vertices 2\n*Arcs\n1 3\n", "no node has the id '3'"),
        ("*Vertices 2000000000\n", "claims"),
        (GEXF[:-20], "not valid GEXF"),
        (GEXF.replace("<gexf", '<!DOCTYPE g [<!ENTITY a "b">]><gexf'), "entities"),
    ],
)
def test_damaged_gexf_and_pajek_are_refused(saved, text, message):
    with pytest.raises(InputError, match=message):
        events(saved(text))
