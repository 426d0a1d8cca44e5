# Nordic nRF52840, in 802.15.4 mode.
# The levels are those of its public driver, and the sensitivity is its data sheet's, at second
# hand. Check both against your own board.
format_version: 1
name: nRF52840
sensitivity_dbm: -100
path_loss_1m_db: 40    # free space at 2.4 GHz
levels:
  - {dbm: -40}
  - {dbm: -20}
  - {dbm: -16}
  - {dbm: -12}
  - {dbm: -8}
  - {dbm: -4}
  - {dbm: 0}
  - {dbm: 2}
  - {dbm: 3}
  - {dbm: 4}
  - {dbm: 5}
  - {dbm: 6}
  - {dbm: 7}
  - {dbm: 8}
