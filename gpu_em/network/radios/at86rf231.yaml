# Atmel AT86RF231, 802.15.4, as on FIT IoT-LAB.
# The levels are those of its public driver, and the sensitivity is its data sheet's, at second
# hand. Check both against your own board.
# `register` is TX_PWR. RIOT takes whole dBm, and can't set 1.3, 2.3 or 2.8.
format_version: 1
name: AT86RF231
sensitivity_dbm: -101
path_loss_1m_db: 40    # free space at 2.4 GHz
levels:
  - {dbm: -17, register: 15}
  - {dbm: -12, register: 14}
  - {dbm: -9, register: 13}
  - {dbm: -7, register: 12}
  - {dbm: -5, register: 11}
  - {dbm: -4, register: 10}
  - {dbm: -3, register: 9}
  - {dbm: -2, register: 8}
  - {dbm: -1, register: 7}
  - {dbm: 0, register: 6}
  - {dbm: 0.7, register: 5}
  - {dbm: 1.3, register: 4}
  - {dbm: 1.8, register: 3}
  - {dbm: 2.3, register: 2}
  - {dbm: 2.8, register: 1}
  - {dbm: 3, register: 0}
