# Atmel AT86RF231, 802.15.4, as on FIT IoT-LAB.
# The levels are those of its public driver, and the sensitivity is its data sheet's, at second
# hand. Check both against your own board.
format_version: 1
name: AT86RF231
sensitivity_dbm: -101
path_loss_1m_db: 40    # free space at 2.4 GHz
levels:
  - {dbm: -17}
  - {dbm: -12}
  - {dbm: -9}
  - {dbm: -7}
  - {dbm: -5}
  - {dbm: -4}
  - {dbm: -3}
  - {dbm: -2}
  - {dbm: -1}
  - {dbm: 0}
  - {dbm: 0.7}
  - {dbm: 1.3}
  - {dbm: 1.8}
  - {dbm: 2.3}
  - {dbm: 2.8}
  - {dbm: 3}
