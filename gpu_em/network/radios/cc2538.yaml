# Texas Instruments CC2538, 802.15.4.
# The levels are those of its public driver, and the sensitivity is its data sheet's, at second
# hand. Check both against your own board.
# `register` is TXPOWER.
format_version: 1
name: CC2538
sensitivity_dbm: -97
path_loss_1m_db: 40    # free space at 2.4 GHz
levels:
  - {dbm: -24, register: 0x00}
  - {dbm: -15, register: 0x42}
  - {dbm: -13, register: 0x58}
  - {dbm: -11, register: 0x62}
  - {dbm: -9, register: 0x72}
  - {dbm: -7, register: 0x88}
  - {dbm: -5, register: 0x91}
  - {dbm: -3, register: 0xA1}
  - {dbm: -1, register: 0xB0}
  - {dbm: 0, register: 0xB6}
  - {dbm: 1, register: 0xC5}
  - {dbm: 3, register: 0xD5}
  - {dbm: 5, register: 0xED}
  - {dbm: 7, register: 0xFF}
