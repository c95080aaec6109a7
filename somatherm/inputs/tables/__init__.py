"""The one table reader: CSV and its relatives, loggers' exports and workbooks."""
