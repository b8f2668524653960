-- A sweep.db of format 1. Every later release must open it, so it is never edited.
PRAGMA application_id = 1095521111;
PRAGMA user_version = 1;
CREATE TABLE cases (
    sweep TEXT NOT NULL, number INTEGER NOT NULL, verdict TEXT NOT NULL, figures TEXT NOT NULL,
    PRIMARY KEY (sweep, number)
) WITHOUT ROWID;
INSERT INTO cases VALUES ('kept', 7, 'fail', '{"verdict": "fail", "collision": true,
"least_gap_m": 0.0, "impact_kph": 12.5, "hardest_braking_mps2": 8.8, "emergency": true,
"mandatory": false, "simulated_s": 6.0, "failed": "R157 5.1.1", "note": "preventable collisions"}');
