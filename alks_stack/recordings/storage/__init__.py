"""The file formats that hold messages, read block by block and without their indexes.

A recorder that is killed writes no index, and an index can disagree with the data. So these readers
walk the data itself, and give whatever is whole.
"""
