"""The file formats that hold messages, read block by block and without their indexes.

The `mcap`, `rosbags` and `sqlite3` libraries parse the records. The walk from record to record is
ours, because the libraries' readers refuse a file whose recorder was killed, stop at the first
damage, or believe an index that disagrees with the data. The tests show each case.
"""
