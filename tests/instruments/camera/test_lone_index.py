import pytest

import csimaging as cs


@pytest.mark.parametrize(("header", "ending"), [("index", ""), ("index,reading", ",")])
def test_an_index_alone_is_not_taken_for_readings(tmp_path, header, ending):
    (path := tmp_path / "y.csv").write_text("\n".join([header, *(f"{n}{ending}" for n in range(16))]))
    with pytest.raises(cs.InputError, match="only an index"):
        cs.read(path, patterns="hadamard:natural")
    assert cs.read(path, patterns="hadamard:natural", column=0)[0].measurements.tolist() == list(range(16))
