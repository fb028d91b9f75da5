"""Each ready view, on tables of its system's shape."""

from datetime import datetime, timezone

import numpy as np
import pytest

from tests.support import DAY, START, office
from wfdd_db.client.commands.sources import LAYOUTS

SECONDS, NOON = 1_719_835_200, datetime(2024, 7, 1, 12, tzinfo=timezone.utc)
HOME_ASSISTANT = """
    CREATE TABLE statistics_meta (id int PRIMARY KEY, statistic_id varchar(255), unit_of_measurement varchar(255),
        has_sum boolean);
    CREATE TABLE statistics (metadata_id int, start_ts float8, mean float8, state float8, sum float8);
    CREATE INDEX ON statistics (start_ts);
    CREATE TABLE states_meta (metadata_id int PRIMARY KEY, entity_id varchar(255));
    CREATE TABLE states (metadata_id int, entity_id char(1), state varchar(255), last_updated_ts float8);
    INSERT INTO statistics_meta VALUES (1, 'main', 'm³', true), (2, 'cost', 'EUR', true), (3, 'tank', 'L', false);
    INSERT INTO states_meta VALUES (7, 'main'), (8, 'light.hall');"""
IGNITION = """
    CREATE TABLE sqlth_te (id int PRIMARY KEY, tagpath varchar(255));
    CREATE TABLE sqlth_partitions (pname varchar(255), drvid int, start_time bigint, end_time bigint);
    INSERT INTO sqlth_te VALUES (1, 'main'), (2, 'main');  -- a tag gets a new id when it is edited
    INSERT INTO sqlth_partitions VALUES ('sqlt_data_1_2023_12', 1, 0, 1704067200000);  -- its table was pruned
"""


def ignition_month(month):
    name = f"sqlt_data_1_2024_{month:02}"
    start, end = (1000 * int(START.replace(month=number).timestamp()) for number in (month, month + 1))
    return f"""
        CREATE TABLE {name} (tagid int, intvalue bigint, floatvalue float8, dataintegrity int, t_stamp bigint);
        CREATE INDEX ON {name} (t_stamp);
        INSERT INTO sqlth_partitions VALUES ('{name}', 1, {start}, {end});"""


# The tables, with a reading of 5 at NOON and rows that are none; its meter; and what is listed of the others.
SYSTEMS = {
    "home_assistant": (
        f"{HOME_ASSISTANT} INSERT INTO statistics SELECT id, {SECONDS - 3600}, 1, 900, 5 FROM statistics_meta",
        "main",
        [],
    ),
    "home_assistant_states": (
        f"""{HOME_ASSISTANT} INSERT INTO states
        VALUES (7, NULL, '5', {SECONDS}), (7, NULL, 'unavailable', {SECONDS + 0.5}), (8, NULL, 'on', {SECONDS})""",
        "main",
        ["unavailable"],
    ),
    "ignition": (
        f"""{IGNITION} {ignition_month(7)}
        INSERT INTO sqlt_data_1_2024_07 VALUES (1, 5, NULL, 192, {SECONDS}000), (2, NULL, 0, 0, {SECONDS}500)""",
        "main",
        ["quality 0"],
    ),
    "openhab": (
        f"""CREATE TABLE items (itemid serial, itemname varchar(500));
        INSERT INTO items (itemname) VALUES ('main'), ('switch'), ('never stored');
        CREATE TABLE item0001 AS SELECT timestamptz '{NOON}' AS time, 5::float8 AS value;
        CREATE TABLE item0002 AS SELECT timestamptz '{NOON}' AS time, 'ON'::varchar AS value""",
        "main",
        [],
    ),
    "volttron": (
        """CREATE TABLE topics (topic_id serial, topic_name varchar(512), metadata text);
        CREATE TABLE data (ts timestamp, topic_id int, value_string text);
        INSERT INTO topics VALUES (1, 'main', '{}');
        INSERT INTO data VALUES ('2024-07-01 12:00', 1, '"5"'), ('2024-07-01 12:01', 1, 'null')""",
        "main",
        ["null"],
    ),
    "thingsboard": (
        f"""CREATE TABLE device AS SELECT gen_random_uuid() AS id, 'main'::varchar AS name;
        CREATE TABLE key_dictionary AS SELECT 'litres'::varchar AS key, 3 AS key_id;
        CREATE TABLE ts_kv (entity_id uuid, key int, ts bigint, str_v varchar, long_v bigint, dbl_v float8)
            PARTITION BY RANGE (ts);
        CREATE TABLE ts_kv_indefinite PARTITION OF ts_kv DEFAULT;
        INSERT INTO ts_kv SELECT id, 3, {SECONDS}000, NULL, 5, NULL FROM device;
        INSERT INTO ts_kv SELECT id, 3, {SECONDS}001, 'error', NULL, NULL FROM device""",
        "main/litres",
        ["error"],
    ),
    "chirpstack": (
        f"""CREATE TABLE event_up (time timestamptz, device_name text, dev_eui char(16), object jsonb);
        INSERT INTO event_up VALUES ('{NOON}', 'main', '', '{{"volume": 5}}'),
            (now(), 'main', '', '{{"battery": 3}}')""",
        "main",
        [],
    ),
    "telegraf": (
        """CREATE TABLE water (time timestamp, name text, volume float8, battery bigint);
        INSERT INTO water VALUES ('2024-07-01 12:00', 'main', 5, NULL), ('2024-07-01 12:01', 'main', NULL, 3)""",
        "main",
        [],
    ),
    "niagara": (
        """CREATE TABLE historynumerictrendrecord (history_id text, "timestamp" timestamp, value float8, status int);
        INSERT INTO historynumerictrendrecord
        VALUES ('main', '2024-07-01 13:00', 5, 8), ('main', '2024-07-01 13:15', 0, 6)""",
        "main",
        ["status 6"],
    ),
    "ecostruxure": (
        """CREATE TABLE trend_meta AS SELECT 1 AS externallogid, 'main' AS source;
        CREATE TABLE trend_data (externallogid int, "timestamp" timestamp, value float8, event text);
        INSERT INTO trend_data VALUES (1, '2024-07-01 12:00', 5, NULL), (1, '2024-07-01 12:01', 0, 'Log cleared')""",
        "main",
        [],
    ),
}


def as_vendor(db, sql):
    db.execute(f"SET ROLE vendor; {sql}; RESET ROLE")


def follow(db, wfdd_db, system):
    """As the comment at the top of its file says."""
    script = wfdd_db("source", "layout", system).stdout
    (call,) = (line.removeprefix("--") for line in script.splitlines() if "wfdd.add_source" in line)
    db.execute(script)
    db.execute(call.replace("the owner of its tables", "vendor"))


@pytest.mark.parametrize("system", LAYOUTS)
def test_ready_view(bms, wfdd_db, system):
    tables, meter, listed = SYSTEMS[system]
    as_vendor(bms, tables)
    follow(bms, wfdd_db, system)
    bms.execute("SET TimeZone = 'America/New_York'")
    for _ in range(2):
        bms.run()
        assert bms.row("SELECT state, detail FROM wfdd.sources") == ("following", None)
    assert bms.rows("TABLE wfdd.readings") == [(meter, NOON, 5)]
    assert bms.column("SELECT value FROM wfdd.readings_set_aside") == listed


def test_older_openhab_tables_need_their_zone(bms, wfdd_db):
    as_vendor(bms, SYSTEMS["openhab"][0].replace(f"timestamptz '{NOON}'", "timestamp '2024-07-01 14:00'"))
    follow(bms, wfdd_db, "openhab")
    bms.run()
    assert "item0001 holds local times" in bms.value("SELECT detail FROM wfdd.sources")
    wfdd_db("source", "alter", "openhab", "--time-zone", "Europe/Berlin", "--dsn", bms.dsn)
    bms.run()
    assert bms.rows("TABLE wfdd.readings") == [("main", NOON, 5)]


def test_niagaras_times_may_be_milliseconds(bms, wfdd_db):
    columns = f"'main' AS history_id, {SECONDS}000 AS timestamp, 5.0 AS value, 0 AS status"
    as_vendor(bms, f"CREATE TABLE historynumerictrendrecord AS SELECT {columns}")
    follow(bms, wfdd_db, "niagara")
    bms.run()
    assert bms.rows("TABLE wfdd.readings") == [("main", NOON, 5)]


@pytest.mark.parametrize("system", ["home_assistant", "home_assistant_states"])
@pytest.mark.parametrize(("unit", "amount"), [("GJ", 1388.9), ("MJ", 1.3889), ("MCF", 141.58), ("Gcal", 5815)])
def test_home_assistants_other_units(bms, wfdd_db, one_platform, system, unit, amount):
    as_vendor(bms, SYSTEMS[system][0].replace("m³", unit))
    follow(bms, wfdd_db, system)
    bms.add_meter(unit=unit)
    bms.run()
    assert bms.volume() == pytest.approx(amount, rel=1e-4)


def log_to_home_assistant(db, month, seconds, register):
    db.execute(
        "INSERT INTO statistics (metadata_id, start_ts, sum) "
        "SELECT 1, unnest(%s::float8[]) - 3600, unnest(%s::float8[])",
        [seconds, register],
    )


def log_to_ignition(db, month, seconds, register):
    as_vendor(db, ignition_month(month))
    db.execute(
        f"INSERT INTO sqlt_data_1_2024_{month:02} "
        "SELECT %s, NULL, unnest(%s::float8[]), 192, 1000 * unnest(%s::float8[])",
        [month, register, seconds],
    )


@pytest.mark.parametrize(
    ("system", "tables", "log"),
    [("home_assistant", HOME_ASSISTANT, log_to_home_assistant), ("ignition", IGNITION, log_to_ignition)],
    ids=["home_assistant", "ignition"],
)
def test_from_registering_to_a_leak_alarm_across_a_change_of_month(bms, wfdd_db, system, tables, log):
    hourly = office(35)
    hourly[30:] += 0.2  # from the last day of January
    register = np.append(0, hourly.cumsum()).tolist()
    seconds = (START.timestamp() + 3600 * np.arange(len(register))).tolist()
    as_vendor(bms, tables)
    follow(bms, wfdd_db, system)
    bms.add_meter(kind="counter", on_change=system == "ignition", expected_until=START + 31 * DAY)
    for month, hours, alarms in ((1, slice(744), []), (2, slice(744, None), [(30, 34, "continuous_flow")])):
        log(bms, month, seconds[hours], register[hours])
        bms.execute("UPDATE wfdd_store.meters SET expected_until = to_timestamp(%s)", [seconds[hours][-1]])
        bms.run()
        assert bms.spans() == alarms
    assert bms.volume() == pytest.approx(hourly.sum())
    assert bms.alarms()[0].excess_volume == pytest.approx(5 * 24 * 0.2, rel=0.1)
