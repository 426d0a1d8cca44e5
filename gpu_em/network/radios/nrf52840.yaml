# Nordic nRF52840, in 802.15.4 mode.
# The levels are those of its public driver, and the sensitivity is its data sheet's, at second
# hand. Check both against your own board.
# `register` is TXPOWER, as a signed byte.
format_version: 1
name: nRF52840
sensitivity_dbm: -100
path_loss_1m_db: 40    # free space at 2.4 GHz
levels:
  - {dbm: -40, register: 0xD8}
  - {dbm: -20, register: 0xEC}
  - {dbm: -16, register: 0xF0}
  - {dbm: -12, register: 0xF4}
  - {dbm: -8, register: 0xF8}
  - {dbm: -4, register: 0xFC}
  - {dbm: 0, register: 0x00}
  - {dbm: 2, register: 0x02}
  - {dbm: 3, register: 0x03}
  - {dbm: 4, register: 0x04}
  - {dbm: 5, register: 0x05}
  - {dbm: 6, register: 0x06}
  - {dbm: 7, register: 0x07}
  - {dbm: 8, register: 0x08}
