import base64
import io
import re

import numpy as np
import pytest
from footage import crossing
from PIL import Image

from rpca_app import InputError, separate


def test_a_list_of_paths_and_a_generator_give_what_the_array_does(tmp_path):
    frames, paths = crossing().frames, [tmp_path / f"{99 - number}.png" for number in range(30)]
    for frame, path in zip(frames, paths, strict=True):
        Image.fromarray(frame).save(path)
    expected = separate(frames).mask
    for source in (paths, map(Image.open, paths), iter(frames)):
        np.testing.assert_array_equal(separate(source).mask, expected)
    for source, cause in (
        ([], "no frames"),
        ([paths[0], tmp_path / "no.png"], "no.png"),
        (iter([frames[0], frames[0, 1:]]), "size"),
    ):
        with pytest.raises(InputError, match=cause):
            separate(source)


def test_a_result_describes_and_shows_itself(tmp_path, capsys):
    for folder, where in ((None, "arrays: background, foreground, mask"), (tmp_path / "<b>", "<b>")):
        result = separate(crossing().frames, folder, progress=True)
        assert capsys.readouterr().err.rsplit("\r")[-1].startswith(f"[{'#' * 30}] 100%")
        assert "30 frames of 96x64; 1 event" in repr(result)
        assert where in repr(result)
        assert "<b>" not in result._repr_html_()
        shown = Image.open(io.BytesIO(base64.b64decode(re.search('base64,(.*)"', result._repr_html_())[1])))
        assert np.asarray(shown).std() > 10
