# Atmel AT86RF233, 802.15.4.
# The levels are those of its public driver, and the sensitivity is its data sheet's, at second
# hand. Check both against your own board.
format_version: 1
name: AT86RF233
sensitivity_dbm: -101
path_loss_1m_db: 40    # free space at 2.4 GHz
levels:
  - {dbm: -17}
  - {dbm: -12}
  - {dbm: -8}
  - {dbm: -6}
  - {dbm: -4}
  - {dbm: -3}
  - {dbm: -2}
  - {dbm: -1}
  - {dbm: 0}
  - {dbm: 1}
  - {dbm: 2}
  - {dbm: 2.5}
  - {dbm: 3}
  - {dbm: 3.4}
  - {dbm: 3.7}
  - {dbm: 4}
