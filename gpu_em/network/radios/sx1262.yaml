# Semtech SX1262, LoRa at 868 MHz, with spreading factor 11 at 250 kHz.
# The levels and currents are those of Semtech's driver. The sensitivity is worked out: thermal
# noise of -120 dBm, a noise figure of 6 dB, and reception down to 17.5 dB below the noise. Check
# them against your own board.
format_version: 1
name: SX1262
sensitivity_dbm: -131.5
path_loss_1m_db: 31.2  # free space at 868 MHz
voltage: 3.3           # assumed; it scales every total alike
levels:
  - {dbm: -9, current_ma: 24.0}
  - {dbm: -8, current_ma: 25.4}
  - {dbm: -7, current_ma: 26.7}
  - {dbm: -6, current_ma: 28.0}
  - {dbm: -5, current_ma: 30.6}
  - {dbm: -4, current_ma: 31.9}
  - {dbm: -3, current_ma: 33.2}
  - {dbm: -2, current_ma: 35.7}
  - {dbm: -1, current_ma: 38.2}
  - {dbm: 0, current_ma: 40.6}
  - {dbm: 1, current_ma: 42.9}
  - {dbm: 2, current_ma: 46.2}
  - {dbm: 3, current_ma: 48.2}
  - {dbm: 4, current_ma: 51.8}
  - {dbm: 5, current_ma: 54.1}
  - {dbm: 6, current_ma: 57.0}
  - {dbm: 7, current_ma: 60.3}
  - {dbm: 8, current_ma: 63.5}
  - {dbm: 9, current_ma: 67.1}
  - {dbm: 10, current_ma: 70.5}
  - {dbm: 11, current_ma: 74.2}
  - {dbm: 12, current_ma: 78.4}
  - {dbm: 13, current_ma: 83.5}
  - {dbm: 14, current_ma: 89.3}
  - {dbm: 15, current_ma: 92.4}
  - {dbm: 16, current_ma: 94.5}
  - {dbm: 17, current_ma: 95.4}
  - {dbm: 18, current_ma: 97.5}
  - {dbm: 19, current_ma: 100.1}
  - {dbm: 20, current_ma: 103.8}
  - {dbm: 21, current_ma: 109.1}
  - {dbm: 22, current_ma: 117.9}
