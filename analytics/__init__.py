"""Pump, slurry and pipe physics. Scalars or arrays in, arrays out, SI units, no I/O and no clock.

NaN means unknown, and makes every result that needs it unknown. Concentrations and
efficiencies are fractions, speeds are rad/s, temperatures are kelvin, and heads are metres of
the pumped mixture.

The public modules are those that docs/design.md lists. `arrays`, `tables`, `heads`, `drive_train` and `wear`
are internal, and may change in any release.
"""
