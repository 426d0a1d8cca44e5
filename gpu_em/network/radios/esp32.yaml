# Espressif ESP32, Wi-Fi or ESP-NOW at 1 Mbit/s.
# The levels are those of its public driver, and the sensitivity is its data sheet's, at second
# hand. Check both against your own board.
# `register` is the argument of esp_wifi_set_max_tx_power, which sets only a ceiling.
format_version: 1
name: ESP32
sensitivity_dbm: -97
path_loss_1m_db: 40    # free space at 2.4 GHz
levels:
  - {dbm: 2, register: 8}
  - {dbm: 5, register: 20}
  - {dbm: 7, register: 28}
  - {dbm: 8.5, register: 34}
  - {dbm: 11, register: 44}
  - {dbm: 13, register: 52}
  - {dbm: 14, register: 56}
  - {dbm: 15, register: 60}
  - {dbm: 16.5, register: 66}
  - {dbm: 18, register: 72}
  - {dbm: 20, register: 80}
