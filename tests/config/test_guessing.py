"""Roles guessed from real files, and from names in several languages."""

import math

import pytest

from config.guessing import guess_roles, likely_preset, without_spare
from config.presets import load_preset
from drivers.recordings import Format
from drivers.recordings.survey import Survey

# By file: its preset, and each role's column, with its unit where that is not the role's own.
# The roles are those that the data's own descriptions give.
REAL = {
    "data/fhw-graz/FHW_ArcS_2017-05-01_08.csv": (
        "collector",
        "temp_outlet=te_out:K, temp_inlet=te_in:K, temp_air=te_amb:K, flow=vf:m3/s, "
        "poa_global=rd_gti, poa_direct=rd_bti, wind_speed=ve_wind, shadow=is shadowed, "
        "relative_humidity=rh_amb:fraction",
    ),
    "data/fresco/FRESCO_2024-07-14_17_every15th.txt": (
        "radiator",
        "temp_surface=TS1, temp_air=TA1, relative_humidity=H1, poa_global=Ir",
    ),
    "data/facade/aalborg_2006-10-01_08.csv": (
        "chimney",
        "temp_cover=outer_pane, temp_surface=inner_skin, temp_inner=room_face, temp_air=air, "
        "temp_room=room, ghi=ghi, dhi=dhi, wind_speed=wind, wind_direction=wind_direction, "
        "pressure=pressure",
    ),
    "data/domestic/20170613.csv": (
        "collector",
        "temp_absorber=Temperatur Sensor 1 [ °C], temp_tank=Temperatur Sensor 3 [ °C], "
        "pump=Drehzahl Relais 1 [ %]",
    ),
    "loggers/davis/castor_downld08_12h.txt": (
        None,
        "temp_air=Temp Out, temp_room=In Temp, relative_humidity=Out Hum, rain=Rain, "
        "wind_speed=Wind Speed, pressure=Bar:hPa",
    ),
    "loggers/toa5/clima_cr5000.dat": (
        None,
        "temp_air=AirT_C_Avg, relative_humidity=RH, wind_speed=WS_ms_Avg, rain=Rain_mm_Tot, "
        "poa_global=SlrFD_W_Avg, pressure=BP_mbar_Avg:hPa",
    ),
    "loggers/benchlink/34972a_utf16_comma_dmy.csv": (None, ""),
}


@pytest.mark.parametrize("name", REAL)
def test_a_real_files_rig_roles_and_units_are_guessed(shared, name):
    columns, (preset, expected) = Survey(shared(name), Format()).columns, REAL[name]
    assert likely_preset(columns) == preset
    model = load_preset(preset or "roof").type
    guesses = without_spare(guess_roles(columns, (*model.targets, *model.inputs)))
    assert {
        f"{role}={column.name}" + (f":{unit}" if unit not in ("", model.roles[role].unit) else "")
        for role, (column, unit, _) in guesses.items()
    } == set(filter(None, expected.split(", ")))


def sun(hour):
    return max(900 * math.sin((hour - 6) * math.pi / 12), 0)


def guessed(tmp_path, columns):
    """The guesses for a day of columns, each of which is a function of the hour."""
    rows = (
        f"2024-06-01 {n // 4:02}:{15 * (n % 4):02},"
        + ",".join(f"{value(n / 4) + n / 1000:.3f}" for value in columns.values())
        for n in range(96)
    )
    (tmp_path / "day.csv").write_text("\n".join([",".join(["time", *columns]), *rows]), "utf-8")
    guesses = guess_roles(Survey(tmp_path / "day.csv", Format()).columns)
    return {role: guess.column.name for role, guess in guesses.items()}


HEATER = {
    "temp_outlet": lambda hour: 30 + sun(hour) / 50,
    "temp_air": lambda _: 20,
    "temp_inlet": lambda _: 30,
    "temp_tank": lambda _: 40,
    "flow": lambda _: 3,
    "poa_global": sun,
}


@pytest.mark.parametrize(
    "names",
    [
        "T_salida,T ambiente,T_entrada,Depósito,Caudal,Radiación",
        "Vorlauf,Außentemperatur,Rücklauf,Speicher oben,Durchfluss,Einstrahlung",
        "T sortie,T extérieure,T entrée,Ballon,Débit,Ensoleillement",
        "T uscita,T aria,T ingresso,Serbatoio,Portata,Irraggiamento",
        "T saída,T ar,T entrada,Reservatório,Vazão,Piranômetro",
        "Aanvoer,Buiten,Retour,Boiler,Debiet,Zon",
        "Tout,Tamb,Tin,Ttank,Q,G",
    ],
)
def test_names_are_understood_in_several_languages(tmp_path, names):
    columns = dict(zip(names.split(","), HEATER.values(), strict=True))
    assert guessed(tmp_path, columns) == dict(zip(HEATER, columns, strict=True))


def test_values_overrule_a_name_and_stand_in_for_one(tmp_path):
    columns = {"solar_power": sun, "air_pressure": lambda _: 1013, "outside": lambda _: 5000}
    columns |= {"ch7": sun, "AirTemp_Max": lambda _: 20, "IR": lambda _: 320}
    expected = {"pressure": "air_pressure", "poa_global": "ch7", "longwave_down": "IR"}
    assert guessed(tmp_path, columns) == expected


@pytest.mark.parametrize(
    ("names", "inlet"), [("hx_in hx_out", "hx_out"), ("inlet outlet", "inlet")]
)
def test_an_exchangers_in_and_out_are_turned_round_but_clear_names_stand(tmp_path, names, inlet):
    columns = dict(zip(names.split(), (HEATER["temp_outlet"], HEATER["temp_inlet"]), strict=True))
    assert guessed(tmp_path, columns | {"sun": sun})["temp_inlet"] == inlet
