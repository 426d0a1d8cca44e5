# Espressif ESP32, Wi-Fi or ESP-NOW at 1 Mbit/s.
# The levels are those of its public driver, and the sensitivity is its data sheet's, at second
# hand. Check both against your own board.
format_version: 1
name: ESP32
sensitivity_dbm: -97
path_loss_1m_db: 40    # free space at 2.4 GHz
levels:
  - {dbm: 2}
  - {dbm: 5}
  - {dbm: 7}
  - {dbm: 8.5}
  - {dbm: 11}
  - {dbm: 13}
  - {dbm: 14}
  - {dbm: 15}
  - {dbm: 16.5}
  - {dbm: 18}
  - {dbm: 20}
