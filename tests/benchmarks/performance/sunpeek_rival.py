"""SunPeek's power check of the files named, for its own description of the Graz plant.

It runs in an environment of its own, and prints the valid hours and measured over estimated power.
"""

import sys

from sunpeek import demo
from sunpeek.common.config_parser import make_plant_from_config_file
from sunpeek.common.utils import DatetimeTemplates
from sunpeek.components import FluidFactory
from sunpeek.core_methods.power_check.wrapper import run_power_check
from sunpeek.data_handling.wrapper import use_csv
from sunpeek.definitions import collectors, fluid_definitions

plant = make_plant_from_config_file(demo.DEMO_CONFIG_PATH)
plant.arrays[0].collector = collectors.get_definition("Arcon 3510")
glycol = fluid_definitions.WPDFluids.fhw_pekasolar.value.name
plant.fluid_solar = FluidFactory(fluid=fluid_definitions.get_definition(glycol))
order = DatetimeTemplates.year_month_day
use_csv(plant, csv_files=sys.argv[1:], timezone="utc", datetime_template=order)
found = run_power_check(plant, method=["iso"], formula=[2]).output.plant_output
print(found.n_intervals, found.target_actual_slope.magnitude)
