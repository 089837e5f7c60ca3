"""What users state beside their data: TOML, IEA Task 43 documents and cleaning logs."""
