# Texas Instruments CC2420 (TelosB, MicaZ).
# The figures are its data sheet's, at second hand. Check them against your own board.
# `register` is PA_LEVEL.
format_version: 1
name: CC2420
sensitivity_dbm: -95
fade_margin_db: 0      # a real site needs one: see --fade-margin-db
path_loss_1m_db: 40    # free space at 2.4 GHz
max_power_dbm: 0
voltage: 3.0           # two AA cells
levels:
  - {dbm: -25, register: 3, current_ma: 8.5}
  - {dbm: -15, register: 7, current_ma: 9.9}
  - {dbm: -10, register: 11, current_ma: 11.2}
  - {dbm: -7, register: 15, current_ma: 12.5}
  - {dbm: -5, register: 19, current_ma: 13.9}
  - {dbm: -3, register: 23, current_ma: 15.2}
  - {dbm: -1, register: 27, current_ma: 16.5}
  - {dbm: 0, register: 31, current_ma: 17.4}
