"""The minimum risk manoeuvre (R157 5.5) and the risk mitigation function (R79 5.1.6.3)."""
