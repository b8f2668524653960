"""The figures of benchmarks/real_drives.py."""

from support import kitti, real_drives


def test_labelled_road_users_in_town_are_found_with_their_speeds(shared_data):
    frames = kitti.town_drive(shared_data)
    worlds, alarms = real_drives.lidar_drive(frames)
    found, face, speed = real_drives.figures(real_drives.drive_scores(frames, worlds))
    assert found >= 0.95
    assert face <= 0.3
    assert speed <= 0.5
    assert not alarms


def test_labelled_road_users_in_single_frames_are_found(shared_data):
    found, face, _ = real_drives.figures(real_drives.still_scores(kitti.single_frames(shared_data)))
    assert found >= 0.95
    assert face <= 0.3


def test_the_van_keeps_one_track(shared_data):
    worlds, alarms = real_drives.lidar_drive(kitti.road_drive(shared_data))
    (van,) = set(real_drives.leads(worlds[real_drives.CONFIRMATION :]))
    assert van is not None
    assert not alarms


def test_the_radars_lead_keeps_one_track(shared_data, tmp_path):
    worlds, alarms = real_drives.radar_drive(shared_data, tmp_path)
    (lead,) = set(real_drives.leads(w for w in worlds if w.stamp > worlds[0].stamp + 9.0))
    assert lead is not None
    assert not alarms
