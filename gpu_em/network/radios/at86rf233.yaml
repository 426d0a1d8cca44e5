# Atmel AT86RF233, 802.15.4.
# The levels are those of its public driver, and the sensitivity is its data sheet's, at second
# hand. Check both against your own board.
# `register` is TX_PWR. RIOT takes whole dBm, and can't set 2.5, 3.4 or 3.7.
format_version: 1
name: AT86RF233
sensitivity_dbm: -101
path_loss_1m_db: 40    # free space at 2.4 GHz
levels:
  - {dbm: -17, register: 15}
  - {dbm: -12, register: 14}
  - {dbm: -8, register: 13}
  - {dbm: -6, register: 12}
  - {dbm: -4, register: 11}
  - {dbm: -3, register: 10}
  - {dbm: -2, register: 9}
  - {dbm: -1, register: 8}
  - {dbm: 0, register: 7}
  - {dbm: 1, register: 6}
  - {dbm: 2, register: 5}
  - {dbm: 2.5, register: 4}
  - {dbm: 3, register: 3}
  - {dbm: 3.4, register: 2}
  - {dbm: 3.7, register: 1}
  - {dbm: 4, register: 0}
