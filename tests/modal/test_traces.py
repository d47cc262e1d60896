"""Traces as their producers write them, and with what goes wrong in them."""

import gzip
import io
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from pipeline import calculators
from pipeline.cli import main
from pipeline.errors import InputError
from pipeline.journal import Journal
from pipeline.modal.modes import MODES
from pipeline.modal.read_traces import read_trace
from pipeline.modal.vehicles import without_ignored
from tests.diagnosed import found, note_codes, one_note, one_warning, warning_codes

SPEEDS = [0, 0.5, 3, 8, 14, 20, 26, 30, 30, 28.5, 27, 25.5, 22, 10, 0.8]
BY_MODE = {0: 3, 1: 3, 12: 1, 14: 1, 16: 2, 21: 2, 22: 1, 29: 1, 30: 1}


@pytest.fixture
def read(tmp_path):
    """The trips of a file with this text, and the journal."""

    def read(text, vehicle="car", name="trace.csv", **options):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        journal = Journal()
        return calculators.modal(tmp_path / name, vehicle, journal=journal, **options), journal

    return read


def csv(rows, header="second,speed_mph"):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def by_mode(table, trip=0):
    return {mode: count for mode in MODES.tolist() if (count := table[f"mode_{mode}_s"][trip])}


@pytest.mark.parametrize(
    ("heading", "per_mph", "unit"),
    [
        ("speed_mph", 1, None),
        ("Speed (km/h)", 1.609344, None),
        ("v_mps", 0.44704, None),
        ("speed", 1.609344, "kph"),
    ],
)
def test_the_unit_comes_from_the_heading_or_the_caller(read, heading, per_mph, unit):
    table, journal = read(csv(enumerate(np.multiply(SPEEDS, per_mph)), f"time,{heading}"), unit=unit)
    assert (
        by_mode(table) == BY_MODE and table["miles"][0] == approx(sum(SPEEDS) / 3600) and not journal.warnings
    )


@pytest.mark.parametrize(
    "text",
    [
        "A title\n\nTime;Speed (mph)\n"
        + "".join(f"{t};{str(s).replace('.', ',')}\n" for t, s in enumerate(SPEEDS)),
        csv([(f"2020-07-04T23:59:{45 + t}Z", s) for t, s in enumerate(SPEEDS)], "timestamp,mph").encode(
            "utf-16"
        ),
        gzip.compress(csv([(f"07:00:{t:02}", s) for t, s in enumerate(SPEEDS)], "time,speed_mph").encode()),
        csv((t + 0.04 * (-1) ** t, s) for t, s in enumerate(SPEEDS)),
    ],
    ids=["spreadsheet", "dates", "clock", "jitter"],
)
def test_other_spellings_give_the_same_modes(read, text):
    assert by_mode(read(text)[0]) == BY_MODE


def rows_of(header, row):
    return header + "\n" + "".join(row(t, s) + "\n" for t, s in enumerate(SPEEDS))


def past_midnight(t, form):
    return f"{pd.Timestamp('2020-07-12 23:59:55') + pd.Timedelta(seconds=t):{form}}"


PRODUCERS = {
    "EPA": rows_of("A.TXT\tA cycle\nTest Time, secs\tTarget Speed, mph", "{}\t{}".format),
    "EPA with spaces": rows_of("A.TXT\tA cycle\nTest Time, secs Target Speed, mph", "{}\t{}".format),
    "Torque": rows_of(
        "GPS Time, Device Time, G(x),Speed (OBD)(mph)",
        lambda t, s: f"-,{past_midnight(t, '%d-%b-%Y %H:%M:%S')}.512,-,{s}",
    ),
    "VED": rows_of(
        "DayNum,VehId,Trip,Timestamp(ms),Vehicle Speed[km/h]", lambda t, s: f"1,8,7,{t}000,{s * 1.609344}"
    ),
    "NGSIM": rows_of(
        "Vehicle_ID,Frame_ID,Global_Time,v_Class,v_Vel",
        lambda t, s: "\n".join(
            f"1,0,{1113433135300 + 1000 * t + 100 * n},2,{s * 22 / 15}" for n in range(10)
        ),
    ),
    "TSDC": rows_of("sampno,vehno,time_local,speed_mph", lambda t, s: f"5,1,{past_midnight(t, '%F %T')},{s}"),
    "SUMO plain": rows_of(
        "time;id;angle;speed;pos;lane;slope", lambda t, s: f"{t};a;0;{s * 0.44704};0;e_0;0\n{t};p;0;1;0;;0"
    ),
    "epoch": rows_of("timestamp,speed_mph", lambda t, s: f"{1593900000 + t}000,{s}"),
    "midnight": rows_of("time,speed_mph", lambda t, s: f"{past_midnight(t, '%T')},{s}"),
    "US": rows_of("time,speed_mph", lambda t, s: f"{past_midnight(t, '%m/%d/%Y %I:%M:%S %p')},{s}"),
    "date apart": rows_of("date,time,speed_mph", lambda t, s: f"{past_midnight(t, '%d/%m/%Y,%T')},{s}"),
    "row numbers": rows_of("id,second,speed_mph", "{0},{0},{1}".format),
    "frames a second": rows_of("second,fps,track,speed_mph", "{0},30,{0},{1}".format),
}


@pytest.mark.parametrize("text", PRODUCERS.values(), ids=PRODUCERS)
def test_producers_files_give_the_same_modes(read, text):
    table, journal = read(text)
    assert by_mode(table) == BY_MODE and table["miles"].tolist() == approx([sum(SPEEDS) / 3600])
    assert not journal.warnings


def test_each_link_of_a_moves_schedule_is_a_trip(read):
    table, journal = read(csv([(1, 0, 60, 0), (2, 0, 60, 4)], "linkID,secondID,speed,grade"))
    assert (by_mode(table, 0), by_mode(table, 1), journal.warnings) == ({35: 1}, {38: 1}, [])


@pytest.mark.parametrize(
    ("header", "grade", "mode", "codes"),
    [
        ("cycSecs,cycMps,cycGrade", 0.04, 38, []),
        ("time_seconds,speed_meters_per_second,grade", 0.04, 38, []),
        ("second,speed_mps,grade_deg", 2.2906, 38, []),
        ("second,speed_mps,Slope (%)", 4, 38, []),
        ("second,speed_mps,grade", 0.04, 35, ["grade-may-be-fraction"]),
        ("second,speed_mps,slope", 4, 35, ["grade-column-not-read"]),
    ],
)
def test_a_grade_is_read_in_its_unit_or_warned_of(read, header, grade, mode, codes):
    table, journal = read(csv([(0, 26.8224, grade)], header))
    assert by_mode(table) == {mode: 1} and warning_codes(journal) == codes


@pytest.mark.parametrize("column", ["vehicle,transit_bus", "sourceTypeID,42", "vehicle_class,Bus"])
def test_other_columns_name_the_vehicle(read, column):
    heading, word = column.split(",")
    assert read(csv([(word, 0, 9)], f"{heading},second,speed_mph"), None)[0]["vehicle"][0] == "transit_bus"


def test_a_choice_between_types_or_speeds_is_warned_of(read):
    table, journal = read(csv([("bus", 0, 9, 1), ("car", 1, 9, 1)], "type,second,speed_mph,GPS speed"), None)
    assert table["vehicle"][0] == "transit_bus"
    assert one_warning(journal, "trip-changes-vehicle-type").facts["trips"] == ["trace"]
    assert one_warning(journal, "several-speed-columns").facts["others"] == ["GPS speed"]


@pytest.mark.parametrize("steps", [[1.1] * 90, [1, 1, 3] * 20], ids=["slow clock", "smart recording"])
def test_uneven_samples_keep_their_miles(read, steps):
    table, journal = read(csv((t, 36) for t in np.cumsum([0, *steps])))
    assert table["seconds"][0] == round(sum(steps)) + 1 and not found(journal, "trace-gaps")


def test_noise_in_positions_is_not_taken_for_acceleration(read):
    east_m = 20 * np.arange(300) + np.random.default_rng(1).normal(0, 0.3, 300)
    table, _ = read(csv([(t, 1 + m / 111_319.49, 0) for t, m in enumerate(east_m)], "second,lon,lat"))
    steady = calculators.modal([20 / 0.44704] * 300, "car")
    assert table["miles"][0] == approx(steady["miles"][0], rel=1e-3)
    raw = calculators.modal(np.diff(east_m) / 0.44704, "car")
    assert abs(table["NOX_g"][0] - steady["NOX_g"][0]) < (raw["NOX_g"][0] - steady["NOX_g"][0]) / 4


def test_a_table_in_memory_keeps_its_times():
    every_2_s = pd.Series([36, 36], pd.date_range("2020", periods=2, freq="2s"))
    elapsed = {"time": pd.to_timedelta([0, 2], "s"), "speed_mph": [36, 36]}
    for trace in (every_2_s, every_2_s.to_frame("speed_mph"), elapsed):
        assert calculators.modal(trace, "car", journal=Journal())["seconds"][0] == 3
    for options, message in (({"parked_after_s": -5}, "whole number"), ({"unit": "km/s"}, "unknown")):
        with pytest.raises(InputError, match=message):
            calculators.modal(SPEEDS, "car", **options)


def test_no_acceleration_is_taken_across_trips_or_gaps(read):
    rows = [("a", 0, 60), ("b", 2, 10), ("a", 1, 60), ("b", 3, 10), ("b", 9, 60), ("b", 10, 60)]
    table, journal = read(csv(rows, "vehicle_id,second,speed_mph"))
    assert (by_mode(table, 0), by_mode(table, 1)) == ({35: 2}, {12: 2, 35: 2})
    gap = one_warning(journal, "trace-gaps")
    assert (gap.facts["gaps"], gap.facts["seconds"]) == (1, 5)
    # 5 s at 10 mph are missing, beside 4 s at 60 mph and 2 s at 10.
    assert (gap.share, gap.quantity) == (approx(50 / (50 + 260)), "VMT")
    assert not found(journal, "trace-speed-jumps")


def test_a_vehicles_numbered_trips_are_apart(read):
    table, _ = read(csv([(7, 1, 0, 60), (7, 2, 0, 10)], "vehicle_id,trip_id,second,speed_mph"))
    assert table["vehicle_id"].tolist() == ["7/1", "7/2"]


def test_unsorted_and_repeated_rows(read):
    rows = list(enumerate(SPEEDS))
    table, journal = read(csv(rows[::-1] + rows[3:5]))
    assert by_mode(table) == BY_MODE
    assert one_warning(journal, "trace-times-out-of-order").facts["rows"] == 14
    assert one_warning(journal, "trace-times-repeated").facts["rows"] == 2


def test_10_hz_is_averaged_within_each_second(read):
    rows = [
        (round(t + n / 10, 1), s * (1 + 0.1 * (-1) ** n)) for t, s in enumerate(SPEEDS) for n in range(10)
    ]
    table, journal = read(csv(rows))
    assert by_mode(table) == BY_MODE and table["seconds"][0] == 15 and not journal.warnings


def test_slower_samples_keep_their_miles(read):
    table, journal = read(csv((t, 36) for t in range(0, 105, 5)))
    assert table["miles"][0] == approx(1.01) and one_warning(journal, "trace-sampled-slowly").share == 1


def test_only_the_slowly_sampled_trips_are_warned_of(read):
    rows = [("slow", 0, 30), ("slow", 2, 30), ("quick", 0, 5), ("quick", 1, 5)]
    slow = one_warning(read(csv(rows, "vehicle_id,second,speed_mph"))[1], "trace-sampled-slowly")
    assert (slow.facts["trips"], slow.share) == (["slow"], approx(90 / 100))


def test_a_parked_vehicle_idles_unless_told(read):
    text = csv((t, 0) for t in range(3600))
    table, journal = read(text)
    assert table["CO_g"][0] == approx(5.79223) and np.isnan(table["CO_g_per_mile"][0])
    idling = one_warning(journal, "long-stops-counted-as-idling")
    assert (idling.share, idling.quantity) == (1, "driving time")
    table, journal = read(text, parked_after_s=60)
    parked = one_note(journal, "parked-time-left-out")
    assert table["seconds"][0] == 60 and not journal.warnings
    assert (parked.facts["seconds"], parked.share) == (3540, approx(59 / 60))


def test_km_per_hour_marked_as_mph_is_noticed(read):
    fast = one_warning(read(csv(enumerate([80, 95, 110])))[1], "trace-speeds-very-high")
    assert (fast.facts["highest_mph"], fast.share) == (110, approx(205 / 285))
    north = [(t, 50, -84, 33 + t * 50 / 3.6 / 110_900) for t in range(30)]  # in town, only positions can tell
    apart = one_warning(read(csv(north, "second,speed_mph,lon,lat"))[1], "speeds-disagree-with-positions")
    assert (apart.facts["distance_ratio"], apart.share) == approx((1.61, 0.61), abs=0.005)
    table, journal = read(csv(north, "second,speed_mph,lon,lat"), unit="km/h")
    assert table["mean_mph"][0] == approx(31.07, abs=0.01)
    assert warning_codes(journal) == ["trace-speed-unit-overridden"]


def test_a_row_with_no_speed_is_a_gap(read):
    table, journal = read("second,speed_mph\n0,60\n1,\n2,60\n3,60\n4,60\n")
    assert by_mode(table) == {35: 4}
    facts = one_warning(journal, "trace-rows-incomplete").facts
    assert (facts["rows"], facts["all_rows"]) == (1, 5)


def test_blank_grades_and_missing_fixes_take_their_trips_nearest_earlier_value(tmp_path):
    rows = [
        ("a", 0, 9, "", -84, 33),
        ("a", 1, 9, 4, 0, 0),
        ("a", 2, 9, "", -85, 34),
        ("b", 0, 9, "", -86, 35),
    ]
    (tmp_path / "t.csv").write_text(csv(rows, "vehicle_id,second,speed_mph,grade_pct,lon,lat"))
    journal = Journal()
    values = read_trace(tmp_path / "t.csv", journal).values
    assert (values["grade_pct"].tolist(), values["x"].tolist()) == ([4, 4, 4, 0], [-84, -84, -85, -86])
    assert one_warning(journal, "missing-grades-filled").facts["rows"] == 3
    assert one_warning(journal, "missing-positions-filled").facts["rows"] == 1


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("speed_mph\n9\n9\n", "trace-without-times"),
        (csv((t / 100, 9) for t in range(9)), "trace-step-very-short"),
        ("timestep_time;vehicle_id;vehicle_speed\n0;a;9\n", "pedestrians-counted-as-vehicles"),
    ],
    ids=["no times", "100 Hz", "no lanes"],
)
def test_a_doubtful_file_is_read_with_a_warning(read, text, code):
    assert warning_codes(read(text)[1]) == [code]


def test_passing_midnight_is_only_a_note(read):
    table, journal = read(csv([(86_399, 9), (0, 9)]))
    assert table["seconds"][0] == 2 and not journal.warnings
    assert note_codes(journal) == ["trace-passes-midnight"]


def test_a_jump_in_speed_is_located(read):
    jump = one_warning(read(csv(enumerate([10, 10, 40, 40])))[1], "trace-speed-jumps")
    assert (jump.facts["first_time_s"], jump.share, jump.quantity) == (2, 0.25, "driving time")


TYPED = csv(
    [("a", "car", 0, 30), ("b", "Bus", 0, 10), ("c", "bicycle", 0, 10)], "vehicle_id,type,second,speed_mph"
)


def test_a_chosen_vehicle_drives_every_road_vehicle_that_types_does_not_list(read):
    table, journal = read(TYPED, "car")
    overridden = one_warning(journal, "vehicle-types-overridden")
    assert table["vehicle"].tolist() == ["car", "car"]
    assert (overridden.facts["types"], overridden.share) == (["bus"], approx(10 / 50))
    assert one_note(journal, "trip-types-left-out").facts["types"] == ["bicycle"]
    table, journal = read(TYPED, "car", types={"bus": "transit_bus"})
    assert table["vehicle"].tolist() == ["car", "transit_bus"] and not journal.warnings


def test_a_speed_profile_leaves_out_bicycles(tmp_path):
    (tmp_path / "t.csv").write_text(TYPED)
    journal = Journal()
    trace = without_ignored(read_trace(tmp_path / "t.csv", journal), "t.csv", journal)
    assert trace.speed_mph.tolist() == [30, 10]
    assert one_note(journal, "trip-types-left-out").facts["types"] == ["bicycle"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("second,speed\n0,1\n", "column speed names no unit"),
        ("second,rpm\n0,1\n", "no column of speeds"),
        ("second,speed_mph\n", "has no rows"),
        ("second,speed_mph\n0,fast\n", "line 2, column 'speed_mph': 'fast' is not a number"),
        ("second,speed_mph\n0,9\n1,-1\n", "at 1 s: a speed of -1 mph"),
        ("second,speed_mph\n0,999\n", "999 mph is impossible"),
        ("second,speed_mph\n0,9\n1,9\n0,50\n1,50\n", "repeated, at 9 and 50 mph.*vehicle_id"),
        ("second,speed_mph,grade\n0,9,90\n", "grade of 90%"),
        ("time,speed_mph\n7/4/20 1:00,9\n", "is not a time"),
        ("frame,speed_mph\n0,9\n", "time may be in frame"),
        ("second,Speed over ground,lon,lat\n0,9,1,1\n", "no column of speeds"),
        ("vehicle_id,second,speed_mph\na,0,9\n,1,9\n", "'vehicle_id': is blank in 1 row"),
        ("date,time,speed_mph\nMon,07:00:00,9\nTue,07:00:00,9\n", "'Mon' is not a date"),
        ("second,lat,lon\n0,-97,40\n1,-97.001,40\n", "latitude of -97"),
        (csv((60 * t, 9) for t in range(9)), "usual step is 60 s"),
        (csv((44_000 + t / 86_400, 9) for t in range(9)), "usual step is 1.2e-05 s"),
        (csv((t / 2, 60 * (t % 2)) for t in range(20)), "several vehicles"),
        ("PAR1", "is Parquet"),
        ("<fcd-export><timestep time='0'>", "is not complete XML"),
        ("<fcd-export><timestep time='0'><vehicle id='a'/></timestep></fcd-export>", "no attribute 'speed'"),
        ("<fcd-export/>", "holds no vehicle"),
        ("<net/>", "starts with <net>"),
        ("<gpx><wpt lat='1' lon='2'/></gpx>", "no track points"),
    ],
)
def test_bad_traces_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_sumos_xml_and_csv_agree_and_give_each_type_its_vehicle(shared):
    as_xml, as_csv = (
        calculators.modal(shared / "data" / "modal" / f"sumo_fcd.{end}") for end in ("xml", "csv")
    )
    pd.testing.assert_frame_equal(as_xml, as_csv)
    assert as_xml["vehicle"].tolist() == ["car", "transit_bus", "single_unit_truck"]
    rows = pd.read_csv(shared / "data" / "modal" / "sumo_fcd.csv", sep=";").groupby("vehicle_id", sort=False)
    assert as_xml["miles"].tolist() == approx((rows["vehicle_speed"].sum() / 1609.344).tolist())


FCD_XML = """<fcd-export><timestep time="00:00:01">
<vehicle id="a" type="lorry" speed="26.8224" lane=":J0_0_0" slope="2.2906"><person id="p" speed="26.8"/></vehicle>
<vehicle id="b" type="DEFAULT_BIKETYPE" speed="5" lane="e_0" slope="0"/></timestep></fcd-export>"""
FCD_CSV = """timestep_time;vehicle_id;vehicle_type;vehicle_speed;vehicle_lane;vehicle_edge;vehicle_slope
1.00;a;lorry;26.8224;:J0_0_0;;2.2906\n1.00;p;walker;1.00;;e;0.00\n1.00;b;DEFAULT_BIKETYPE;5.00;e_0;;0.00\n2.00;;;;;;\n"""


@pytest.mark.parametrize("text", [FCD_XML, FCD_CSV], ids=["xml", "csv"])
def test_sumos_slope_is_degrees_and_its_people_and_bicycles_emit_nothing(read, text):
    with pytest.raises(InputError, match="'lorry' are unknown"):
        read(text, None)
    table, _ = read(text, None, types={"lorry": "car"})
    assert table["vehicle_id"].tolist() == ["a"] and by_mode(table) == {38: 1}  # 60 mph up 4%


@pytest.mark.parametrize("extension", ["", "<extensions><gpxtpx:speed>20</gpxtpx:speed></extensions>"])
def test_gpx_speeds_are_its_own_or_from_its_positions(read, extension):
    # A degree of longitude on the equator is 111,319.49 m.
    points = "".join(
        f'<trkpt lat="0" lon="{t * 20 / 111_319.49}"><ele>{t * 9}</ele>'
        f"<time>2020-01-01T00:00:{t:02}Z</time>{extension}</trkpt>"
        for t in range(30)
    )
    text = f'<gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><name>Home</name><trkseg>{points}</trkseg></trk></gpx>'
    table, journal = read(text, name="trace.gpx")
    assert (table["vehicle_id"][0], table["miles"][0]) == ("Home", approx(600 / 1609.344))
    assert by_mode(table) == {23: 30}
    assert warning_codes(journal) == ([] if extension else ["speeds-from-positions"])


def test_own_rates_go_with_their_own_physics(read, tmp_path):
    rates, physics = tmp_path / "rates.csv", tmp_path / "physics.csv"
    rates.write_text(
        csv((("van", "NOx", mode, 3600 * mode) for mode in MODES), "vehicle,quantity,op_mode,g_per_hour")
    )
    physics.write_text("vehicle,A,B,C,mass_t,scale_t\nvan,1,0,0,2,1\n")  # 26.8 kW/t at 60 mph
    text = csv([(0, 60), (1, 60)])
    assert read(text, None, rates=rates, physics=physics)[0]["NOX_g"][0] == approx(2 * 39)
    typed = csv([("bus", 0, 60)], "type,second,speed_mph")
    unrated = one_warning(read(typed, None, rates=rates, physics=physics)[1], "vehicle-types-without-rates")
    assert (unrated.facts["types"], unrated.facts["vehicle"], unrated.share) == (["bus"], "van", 1)
    with pytest.raises(InputError, match="go together"):
        read(text, None, rates=rates)
    rates.write_text(rates.read_text().replace("van,NOx,27,97200\n", ""))
    with pytest.raises(InputError, match="no rate for van NOX mode 27"):
        read(text, None, rates=rates, physics=physics)


def test_without_a_journal_warnings_are_pythons():
    journal = Journal()
    calculators.modal(SPEEDS, journal=journal)
    assumed = one_warning(journal, "trace-vehicle-assumed")
    assert (assumed.facts["vehicle"], assumed.share) == ("car", 1)
    with pytest.warns(UserWarning, match=re.escape(assumed.text)):
        calculators.modal(SPEEDS)


def test_the_command_writes_a_row_a_trip_and_a_plot(tmp_path, capsys):
    (tmp_path / "t.csv").write_text(csv([*enumerate(SPEEDS), (99, 0)]))
    command = ["modal", str(tmp_path / "t.csv"), "--vehicle", "car"]
    assert main([*command, "--csv", "-", "--plot", str(tmp_path / "t.png")]) == 0
    printed = capsys.readouterr()
    assert list(pd.read_csv(io.StringIO(printed.out)))[:4] == ["vehicle_id", "seconds", "miles", "CO_g"]
    assert "[trace-gaps]" in printed.err and (tmp_path / "t.png").read_bytes().startswith(b"\x89PNG")
    assert main(command) == 0 and "not for regulatory use" in capsys.readouterr().out
    assert main([*command[:3], "tank"]) == 2


@pytest.mark.parametrize(("mph_before", "level"), [(0, "note"), (10, "warning")])
def test_a_gap_is_only_noted_if_the_vehicle_is_at_rest_on_both_sides(read, mph_before, level):
    rows = [("a", 0, 5), ("a", 1, 5), ("a", 2, mph_before), ("a", 90, 0), ("a", 91, 5), ("a", 92, 5)]
    _, journal = read(csv(rows, "vehicle_id,second,speed_mph"))
    assert [(gap.level, gap.share) for gap in found(journal, "trace-gaps")] == [(level, 0)]
    assert bool(found(journal, "trace-gaps")[0].remedy) == (level == "warning")
