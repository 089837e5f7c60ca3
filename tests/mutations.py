"""Damages small files of every kind that windkern reads, and checks how it takes them.

    python tests/mutations.py SECONDS [FIRST_SEED] [FOLDER_OF_MORE_SAMPLES]

The outcome must be a result or a WindkernError, within limits of time and memory. Each other
outcome is printed with its seed, and a run of 0 seconds from that seed repeats it in full.
"""

import collections
import contextlib
import datetime
import faulthandler
import gzip
import io
import json
import random
import re
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import task43_builders as task43
import xarray as xr
from text_files import scanning

import windkern as wk

#: For one file: processor time, and the growth of the process's peak memory.
MOST_SECONDS, MOST_MEGABYTES = 10, 300
STAMPS = [f"2021-01-01 0{n // 6}:{n % 6}0" for n in range(8)]


def rows(pattern):
    return "".join(pattern.format(t=t, n=n, c=t[-5:]) + "\n" for n, t in enumerate(STAMPS))


TABLES = {
    "plain.csv": "Time,Spd80mN,Spd80mNStd,TI60m,Spd60m,Dir78m,T2m,P2m,RH2m\n"
    + rows("{t},7.{n},0.5,0.1,6.{n},18{n},3.5,1001,80"),
    "german.csv": "Time zone: Europe/Berlin\nMissing value: -77\nDatum;Zeit;Speed;Richtung\n"
    "Height;;80;78\n;;km/h;deg\n" + rows("31.10.2021;{c};7,{n};18{n}"),
    "zones.csv": "Time,Station,Altitude,Spd80m\n" + rows("{t}:00 CET,North,12,7.{n}"),
    "offsets.csv": "Time\tSpd80m [mph]\n" + rows("03/25/2021 {c} AM +05:30\t7.{n}"),
    "parts.txt": "Times are UTC+1\nYear Month Day Hour Minute WS10\n" + rows("2021 3 1 {n} 0 7.5"),
    "days.csv": "Year,DOY,HHMM,WS10\n" + rows("2021,60,1{n}00,7.5"),
    "counts.csv": "epoch,u100,v100,WS10\n" + rows("16000{n}0000,3,4,7.5"),
    "toa5.dat": '"TOA5","site"\n"TIMESTAMP","WS_80m_S_WVT","WindDir_78m_D1_WVT"\n'
    '"TS","m/s","Deg"\n"","WVc","WVc"\n' + rows('"{t}:00",8.{n},9{n}'),
    "sdr.txt": "SDR\t7.3.15\nTime offset (hrs)\t-5\nChannel #\t1\nType\t1\nHeight\t100 ft\n"
    "Units\tmph\nDate & Time Stamp\tCH1Avg\tCH1SD\n" + rows("01/03/2021 {c}\t10.{n}\t1.0"),
    "pro.txt": "SymphoniePRO\nTime Zone:\tUTC+1:00\nChannel:\t1\nType:\tAnemometer\nBearing:\t189\n"
    "Units:\tm/s\nTimestamp\tCh1_Anem_60.00m_S_Avg_m/s\n" + rows("{t}\t7.{n}"),
    "cube.sta": "HeaderLength=3\nAltitudes(m)=\t40\t100\n****\n"
    "Date\tWiperCount\tTm\tVhm1\tdVh1\tAzim1\t\tVhm2\tdVh2\tAzim2\n"
    + rows("01/03/2021 {c}\t0\t21\t5.{n}\t0.5\t200\t\t6.{n}\t0.2\t210"),
    "midas.csv": "Conventions,G,BADC-CSV,1\nsource,G,MIDAS\ndata\n"
    "ob_end_time,ob_hour_count,version_num,mean_wind_dir,mean_wind_speed\n"
    + rows("{t},1,1,{n}0,1{n}")
    + "end data\n",
    "isd.txt": rows(
        "0000123456999992021010100{n}04+69056+018540FM-15+007799999V020"
        "1101N005119999999N009999199-00151-00401999999"
    ),
    "isd.csv": '"STATION","DATE","WND","TMP"\n' + rows('"1","{t}:00","110,1,N,0051,1","-0015,1"'),
}
CURVES = {
    "curve.csv": "Model X\nspeed;power\nm/s;kW\n4;100,5\n8;900\n12;2000\n25;2000\n",
    "curve.pow": '"Model"\n"80"\n"0"\n"6"\n"3"\n"0"\n"0"\n"0"\n"60"\n"200"\n"400"\n"0"\n',
    "library.csv": "turbine_type,3.0,4.0,12.0,25.0\nV90/2000,,0,2e6,2e6\n",
    "curve.wtg": '<WindTurbineGenerator Description="X" RotorDiameter="90">\n'
    '<PerformanceTable AirDensity="1.225">\n'
    '<StartStopStrategy LowSpeedCutIn="4" HighSpeedCutOut="25"/>\n<DataTable>\n'
    + rows('<DataPoint WindSpeed="1{n}" PowerOutput="1{n}00000"/>')
    + "</DataTable></PerformanceTable></WindTurbineGenerator>",
}
LOGS = {
    "log.csv": "Sensor,Start,Stop,Reason\n" + rows("Spd80mN,{t},2021-02-1{n} 06:00,Ice"),
    "flags.txt": "Sensor\tStart\tStop\n" + rows("Dir78m\t25/01/2021 {c}+01:00\t"),
}
TOML = """name = "Ridge"
utc_offset_hours = 1
time_step_minutes = 10
stamps = "end"
[tower]
width = 0.5
[columns.CH1]
variable = "wind_speed"
height = 80
boom_direction = 315
unit = "mph"
"""
LOGGED = "Timestamp,CH1,CH2\n" + rows("{t},7.{n},0.5")
WORDS = [
    *("", " ", "\n", "\r", "\t", ",", ";", '"', "'", "(", "[", "]", "{", "<", "&", "\\", "#", "\0"),
    *("-", ".", ":", "/", "é", "²", "\u0663", "\ufeff", "NaN", "inf", "null", "true", "[]", "{}"),
    *("0", "-1", "24", "60", "-999", "9999", "1e308", "1e-320", "1e999", "9" * 25, "9" * 5000),
    *("0001-01-01", "1900-01-01 00:00", "2200-12-31 24:00", "+99:99", "UTC", "CST", "PM", "80m"),
    *("Europe/Berlin", "Station", "Height", "Time", "Spd80mN", "m/s", "a" * 3000, " " * 3000),
]
VALUES = [None, True, "", "x", "9" * 30, -1, 0, 1e308, 10**30, float("nan"), [], [1, 2], {}, [{}]]


def workbook():
    book = openpyxl.Workbook()
    book.active.append(["Date", "Time", "Spd80mN"])
    for n in range(4):
        book.active.append([datetime.date(2021, 1, 1), datetime.time(n), 7.5])
    book.save(file := io.BytesIO())
    return file.getvalue()


def data_model():
    setup = task43.setup(spread="CH2", slope=0.04, offset=0.2, measurement_units_id="m/s")
    sensor = task43.dated(calibration=[{"slope": 0.05, "offset": 0.3}])
    boom = task43.dated(boom_orientation_deg=315, distance_from_mast_to_sensor_mm=2000)
    clock = {"offset_from_utc_hrs": 1, "averaging_period_minutes": 10}
    logger = task43.dated(timestamp_is_end_of_period=True, **clock)
    point = task43.point(setups=[setup], sensors=[sensor], mountings=[boom])
    return json.dumps(task43.model(point, loggers=[logger]), indent=0)


def netcdf_files(folder):
    speed = {"standard_name": "wind_speed", "units": "m s-1", "valid_range": [0.0, 75.0]}
    xr.Dataset(
        {"ws": (("time", "z"), np.full((4, 2), 7.5), speed)},
        {
            "time": ("time", np.arange(4.0), {"units": "hours since 2021-01-01 00:00 +01:00"}),
            "z": ("z", [40.0, 80.0], {"standard_name": "height", "units": "m"}),
        },
    ).to_netcdf(folder / "cf.nc", format="NETCDF3_CLASSIC")
    (folder / "plain.csv").write_text(TABLES["plain.csv"])
    wk.write(wk.read(folder / "plain.csv"), folder / "own.nc")
    return {name: (folder / name).read_bytes() for name in ("cf.nc", "own.nc")}


def samples(folder, more=None):
    """By name, the bytes of a sound file and the function that reads it."""

    def read_metadata(path):
        (folder / "logged.csv").write_text(LOGGED)
        return wk.read(folder / "logged.csv", metadata=path)

    masts = TABLES | netcdf_files(folder) | {"book.xlsx": workbook()}
    masts["plain.csv.gz"] = gzip.compress(TABLES["plain.csv"].encode(), mtime=0)
    masts |= {path.name: path.read_bytes() for path in sorted(more.iterdir() if more else [])}
    kinds = [
        (masts, wk.read),
        (CURVES, wk.power_curve),
        (LOGS, wk.read_cleaning_log),
        ({"mast.toml": TOML, "task43.json": data_model()}, read_metadata),
    ]
    return {
        name: (content.encode() if isinstance(content, str) else content, reader)
        for files, reader in kinds
        for name, content in files.items()
    }


def mutate_bytes(data, draw):
    place = draw.randrange(len(data) + 1)
    word, lines = draw.choice(WORDS).encode(), data.splitlines(keepends=True) or [b""]
    tokens = re.findall(rb"\d+|[A-Za-z_]+", data) or [b"0"]
    line, other = draw.randrange(len(lines)), draw.randrange(len(lines))
    match draw.randrange(9):
        case 0:
            return data[:place]
        case 1:
            return data[:place] + draw.randbytes(1) + data[place + 1 :]
        case 2:
            return data[:place] + word + data[place:]
        case 3:
            return data[:place] + data[place + draw.randint(1, 20) :]
        case 4:
            return data.replace(draw.choice(tokens), word, 50)
        case 5:
            lines[line] *= draw.choice([0, 2, 30])
        case 6:
            lines[line], lines[other] = lines[other], lines[line]
        case _:
            return data[:place] + re.sub(rb"[\w.]+", lambda _: word, data[place:], count=1)
    return b"".join(lines)


def mutate_part(data, draw):
    """Damage one part of an archive, and leave the checksums right."""
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w") as new,
    ):
        names = old.namelist()
        chosen = draw.choice([*names, *[name for name in names if "sheet" in name] * 9])
        for name in names:
            part = old.read(name)
            new.writestr(name, mutate_bytes(part, draw) if name == chosen else part)
    return file.getvalue()


def mutate_json(data, draw):
    """Give one key a value of another kind."""
    objects = []
    document = json.loads(data, object_hook=lambda own: objects.append(own) or own)
    owner = draw.choice(objects)
    owner[draw.choice(list(owner))] = draw.choice(VALUES)
    return json.dumps(document).encode()


def mutate_attribute(path, draw):
    """Change one attribute or value of a NetCDF file, which stays sound as a container."""
    import netCDF4

    with netCDF4.Dataset(path, "a") as file, contextlib.suppress(Exception):
        owner = draw.choice([file, *file.variables.values()])
        if owner is not file and draw.random() < 0.3:
            owner[0] = draw.choice([np.nan, np.inf, -1, 0, 1e30])
        else:
            key = draw.choice([*owner.ncattrs(), "scale_factor", "bounds", "units", "calendar"])
            owner.setncattr(key, draw.choice([*WORDS[:50], -1, 0, 1e308, np.nan, [1, 2]]))


def write_mutant(path, data, draw):
    is_deep = draw.random() < 0.7
    if is_deep and data.startswith(b"PK"):
        data = mutate_part(data, draw)
    elif is_deep and path.suffix == ".json":
        data = mutate_json(data, draw)
    # Damaged bytes within HDF5 try its C library, which may hang or crash, and not our code.
    elif data.startswith(b"\x89HDF") or (is_deep and data.startswith(b"CDF")):
        path.write_bytes(data)
        mutate_attribute(path, draw)
        return
    else:
        for _ in range(draw.choice([1, 1, 2, 4])):
            data = mutate_bytes(data, draw)
    path.write_bytes(data)


def peak_megabytes():
    try:
        import resource
    except ImportError:  # Windows has no such module
        return 0
    scale = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / scale


def try_seed(seed, corpus, folder):
    """Give "read" or "refused". Any other outcome raises."""
    draw = random.Random(seed)
    name = draw.choice(list(corpus))
    (data, reader), path = corpus[name], folder / f"{seed} {name}"
    write_mutant(path, data, draw)
    start, peak, outcome = time.process_time(), peak_megabytes(), "read"
    with warnings.catch_warnings(), scanning(allowed=draw.random() < 0.5):
        warnings.simplefilter("ignore")
        try:
            reader(path)
        except wk.WindkernError:
            outcome = "refused"
        except Exception as error:
            error.add_note(f"seed {seed}, {name}")
            raise
    assert time.process_time() - start < MOST_SECONDS, f"seed {seed}, {name}: too slow"
    assert peak_megabytes() - peak < MOST_MEGABYTES, f"seed {seed}, {name}: too much memory"
    path.unlink()
    return outcome


def read_samples(corpus, folder):
    """Read the files as they are, which also compiles the loops before anything is timed."""
    for name, (data, reader) in corpus.items():
        (folder / name).write_bytes(data)
        with warnings.catch_warnings(), scanning(allowed=True):
            warnings.simplefilter("ignore", wk.WindkernWarning)
            reader(folder / name)


def fuzz(seconds, seed=0, more=None):
    counts = collections.Counter()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        read_samples(samples(folder), folder)
        corpus, end = samples(folder, more and Path(more)), time.monotonic() + float(seconds)
        seed = int(seed)
        while not counts or time.monotonic() < end:
            faulthandler.dump_traceback_later(6 * MOST_SECONDS, exit=True)  # for an endless loop
            try:
                counts[try_seed(seed, corpus, folder)] += 1
            except Exception as error:
                if not float(seconds):
                    raise
                frames = traceback.extract_tb(error.__traceback__)
                own = [frame for frame in frames if "windkern" in Path(frame.filename).parts]
                last, notes = (own or frames)[-1], getattr(error, "__notes__", [""])
                place = f"{Path(last.filename).name}:{last.lineno}"
                print(f"{place}: {error!r:.120} ({notes[-1]})", flush=True)
                counts["failed"] += 1
            seed += 1
        faulthandler.cancel_dump_traceback_later()
    print(dict(counts))
    return counts["failed"]


if __name__ == "__main__":
    sys.exit(fuzz(*sys.argv[1:]) > 0)
