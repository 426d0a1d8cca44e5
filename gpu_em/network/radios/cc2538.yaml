# Texas Instruments CC2538, 802.15.4.
# The levels are those of its public driver, and the sensitivity is its data sheet's, at second
# hand. Check both against your own board.
format_version: 1
name: CC2538
sensitivity_dbm: -97
path_loss_1m_db: 40    # free space at 2.4 GHz
levels:
  - {dbm: -24}
  - {dbm: -15}
  - {dbm: -13}
  - {dbm: -11}
  - {dbm: -9}
  - {dbm: -7}
  - {dbm: -5}
  - {dbm: -3}
  - {dbm: -1}
  - {dbm: 0}
  - {dbm: 1}
  - {dbm: 3}
  - {dbm: 5}
  - {dbm: 7}
