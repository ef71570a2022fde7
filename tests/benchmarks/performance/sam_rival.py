"""SAM's default solar water heater, for each case in a JSON list on the command line.

It runs in an environment of its own. For each case it prints the solar fraction, the CPU-seconds
of the call, which reads the weather file and runs the year, and the heat that leaves the tank over
the heat that enters it.
"""

import json
import sys
import time

from PySAM import Swh

for case in json.loads(sys.argv[1]):
    model = Swh.default("SolarWaterHeatingNone")
    heater = model.SWH
    model.SolarResource.solar_resource_file = case["weather"]
    heater.ncoll, heater.tilt, heater.azimuth = case["collectors"], case["tilt"], case["azimuth"]
    heater.scaled_draw = [hourly * case["draw"] / 200 for hourly in heater.scaled_draw]
    heater.V_tank, heater.T_set = case["tank"] / 1000, case["set"]
    began = time.process_time()
    model.execute()
    seconds, year = time.process_time() - began, model.Outputs
    balance = (year.annual_Q_deliv + sum(year.Q_loss)) / sum(year.Q_useful)
    print(year.solar_fraction, seconds, balance)
