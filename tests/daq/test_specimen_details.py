from daq.specimen import load_specimen


def test_a_detail_that_is_not_a_finite_number_is_kept_as_text(tmp_path):
    path = tmp_path / "cu.toml"
    path.write_text('name = "a"\nmaterial = "copper"\n[details]\na = nan\nb = -inf\nc = 1.5\n')
    assert load_specimen(path).record(1).details == {"a": "nan", "b": "-inf", "c": 1.5}
