import fcntl

from alks_stack.ros import domain


def test_only_the_dead_ports_of_the_claimed_domain_are_cleared(monkeypatch, tmp_path):
    monkeypatch.setattr(domain, "_SHARED_MEMORY", tmp_path)
    monkeypatch.setattr(domain, "_DOMAINS", range(39, 38, -1))
    dead, living, foreign = (f"fastdds_port{7400 + 250 * 39 + n}" for n in (10, 12, 260))
    for name in (dead, living, foreign):
        (tmp_path / name).touch()
        (tmp_path / f"{name}_el").touch()
    with (tmp_path / f"{living}_el").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        with domain.free_domain():
            left = {file.name for file in tmp_path.iterdir()}
    assert left == {living, f"{living}_el", foreign, f"{foreign}_el"}
