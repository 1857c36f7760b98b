"""Files that other tools write or read: studies and JPL's tables in; tables, ephemerides and scripts out."""
