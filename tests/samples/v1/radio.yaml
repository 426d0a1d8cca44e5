format_version: 1
name: long-range
sensitivity_dbm: -130
fade_margin_db: 5
path_loss_1m_db: 40
levels:
  - {dbm: -30}
  - {dbm: -20}
  - {dbm: -10}
  - {dbm: 0}
