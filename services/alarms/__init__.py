"""The life cycle of alarms, after ISA-18.2: what people did about them, and what follows from it.

The monitor knows nothing of this package, so no action can change which events there are.
"""
