import numpy as np
import pandas as pd
import pytest

from painnet import PainnetError
from tests.support import dropped, load_files, noise, notes


def export(path, columns, preamble="", **options):
    text = pd.DataFrame(columns).to_csv(index=False, **options)
    path.write_text(preamble + text, encoding="utf-8")
    return path


def channels(names, sfreq, offset=0, prefix=""):
    signal = np.round(noise(0, 12, sfreq, len(names.split())), 3) + offset
    return signal, {prefix + name: row for name, row in zip(names.split(), signal, strict=True)}


def assert_signal(cohort, signal, names, sfreq):
    assert (cohort.ch_names, cohort.sfreq) == (names.split(), sfreq)
    np.testing.assert_allclose(np.hstack(cohort.windows), signal, atol=1e-3)


def test_dsi_24(tmp_path):
    signal, columns = channels("P3 C3 T3 Fz CM A1 X1:LEOG X2", 300)
    trigger = np.zeros(3600, dtype=int)
    trigger[900:930], trigger[2100:2130] = 1, 2
    extras = {"Trigger": trigger, "Time_Offset": 0.1, "ADC_Status": 0, "Event": 0, "Comments": ""}
    preamble = (
        "# Mains_Frequency_(Hz) =,60,,\n# Sample_Frequency_(Hz) =,300,,\n# Date =,12/5/2019\n"
        "# Sensor_Data_Units =,uV,,\n# Channel_Number =,ch_1,ch_2,ch_3,ch_4\n"
    )
    times = np.round(np.arange(1, 3601) / 300, 4)
    path = export(tmp_path / "a.csv", {"Time": times, **columns, **extras}, preamble)
    assert_signal(load_files([path]), signal[:4], "P3 C3 T7 Fz", 300)
    at_markers = load_files([path], "windows={events: {a: 1, b: 2}, tmax: 1}")
    assert at_markers.table["onset"].tolist() == [3, 7]


def test_emotiv(tmp_path):
    signal, columns = channels("AF3 F7 T7 O1", 128, 4200, "EEG.")
    marker = np.full(1536, np.nan)
    marker[[384, 896]] = 22, 23
    extras = {"MarkerIndex": marker - 21, "MarkerValueInt": marker, "CQ.AF3": 4, "EQ.OVERALL": 90}
    extras |= {f"POW.{site}.{band}": 1.5 for site in ("AF3", "F7") for band in "abcd"}
    first = {"Timestamp": 1.7e9 + np.arange(1536) / 128, "EEG.Counter": np.arange(1536) % 128}
    preamble = "title:t, start timestamp:1700000000.0, samples:1536, sampling rate:eeg_128;mot_32\n"
    path = export(tmp_path / "a.csv", first | columns | extras, preamble)
    cohort = load_files([path])
    assert_signal(cohort, signal, "AF3 F7 T7 O1", 128)
    assert {"EEG.Counter", "CQ.AF3", "POW.F7.a"} <= cohort.preparation.left_out.keys()
    at_markers = load_files([path], "windows={events: {a: [22, 2], b: [23, 1]}, tmax: 1}")
    assert at_markers.table["label"].tolist() == ["a", "b"]


def test_emotivs_older_export_names_its_columns_in_the_first_line(tmp_path):
    signal, columns = channels("AF3 F7 GYROX", 128, 4200)
    preamble = "title:t, recorded:01.01.15, sampling:128, labels:COUNTER AF3 F7 GYROX, chan:4\n"
    path = export(tmp_path / "a.csv", {"n": np.arange(1536), **columns}, preamble, header=False)
    assert_signal(load_files([path]), signal[:2], "AF3 F7", 128)


def test_muse_through_muselsl_with_bursts(tmp_path):
    signal, columns = channels("TP9 AF7 AF8 TP10", 256)
    bursts = np.round(1.7e9 + np.arange(3072) // 12 * 12 / 256, 3)
    path = export(tmp_path / "a.csv", {"timestamps": bursts, **columns, "Right AUX": 0.0})
    assert_signal(load_files([path]), signal, "TP9 AF7 AF8 TP10", 256)


def test_muse_through_mind_monitor_with_events_on_their_own_rows(tmp_path):
    signal, columns = channels("TP9 AF7 AF8 TP10", 256, 800, "RAW_")
    stamps = pd.Timestamp("2025-07-01 14:56:05") + pd.to_timedelta(np.arange(3072) / 256, "s")
    bands = {f"{band}_{site}": 0.5 for band in ("Delta", "Alpha") for site in ("TP9", "AF7", "AF8")}
    table = {"TimeStamp": stamps.round("ms"), **bands, **columns, "HSI_TP9": 1, "Elements": ""}
    lines = export(tmp_path / "a.csv", table).read_text().splitlines()
    for row, name in (1793, "/Marker/2"), (769, "/Marker/1"), (1, "/muse/event/connected Muse"):
        lines.insert(row, lines[row].split(",")[0] + "," * 12 + name)
    (tmp_path / "a.csv").write_text("\n".join(lines))
    assert_signal(load_files([tmp_path / "a.csv"]), signal, "TP9 AF7 AF8 TP10", 256)
    events = "windows={events: {a: Marker/1, b: Marker/2}, tmax: 1}"
    assert load_files([tmp_path / "a.csv"], events).table["onset"].tolist() == [3, 7]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_an_export_saved_again_by_a_european_excel(tmp_path, encoding):
    signal, columns = channels("C3 C4", 250)
    table = {"Time (ms)": 4.0 * np.arange(3000)} | {f"{k} (µV)": v for k, v in columns.items()}
    path = export(tmp_path / "a.csv", table, "Étude;;\n;;\n", sep=";", decimal=",")
    path.write_text(path.read_text("utf-8") + ";;\n", encoding, newline="\r\n")
    assert_signal(load_files([path]), signal, "C3 C4", 250)


@pytest.mark.parametrize("clock", [{}, {"Time": np.arange(2400)}])
def test_with_no_rate_it_asks_and_the_config_gives_it(tmp_path, clock):
    signal, columns = channels("C3 C4", 200)
    path = export(tmp_path / "a.csv", clock | columns)
    with pytest.raises(PainnetError, match=r"a\.csv: .*Set data.sfreq"):
        load_files([path])
    assert_signal(load_files([path], "data.sfreq=200"), signal, "C3 C4", 200)


def test_a_file_with_no_header_has_numbered_channels(tmp_path):
    signal, columns = channels("C3 C4", 200)
    path = export(tmp_path / "a.csv", columns, header=False)
    assert_signal(load_files([path], "data.sfreq=200"), signal, "1 2", 200)


def test_lost_rows_and_blank_cells_cost_their_windows_and_shift_nothing(tmp_path):
    signal, columns = channels("C3 C4", 200)
    table = pd.DataFrame({"time": np.arange(2400) / 200, **columns}).drop(range(900, 1100))
    table.loc[30, "C4"] = np.nan
    cohort = load_files([export(tmp_path / "a.csv", table)])
    assert_signal(cohort, signal[:, 1600:], "C3 C4", 200)
    assert dropped(cohort) == {"lost, by the time stamps": 200, "touches missing samples (NaN)": 2}


def test_a_time_column_that_contradicts_the_header_is_noted(tmp_path):
    columns = {"Time": np.arange(2400) / 100} | channels("C3 C4", 200)[1]
    cohort = load_files([export(tmp_path / "a.csv", columns, "# Sample rate: 200 Hz\n")])
    assert "does not fit the rate of 200 Hz" in notes(cohort)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (pd.date_range("2025-01-01", periods=2400, freq="s"), "1 rows a second, which is not raw"),
        (np.arange(2400) % 1800 / 200, "time runs backwards at sample 1,801"),
    ],
)
def test_a_clock_that_cannot_be_right_is_refused(tmp_path, times, message):
    with pytest.raises(PainnetError, match=message):
        load_files([export(tmp_path / "a.csv", {"Time": times} | channels("C3 C4", 200)[1])])
