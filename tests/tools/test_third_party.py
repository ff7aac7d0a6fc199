import zipfile

import pytest

from third_party import notice_of

FFMPEG = b"\0FFmpeg version 8.1.3\0libavutil license: %s\0--enable-shared --enable-%s\0"
LICENCE = {"av-1.2.dist-info/licenses/LICENSE.txt": "Use it well."}


def wheel(folder, files, package="av"):
    path = folder / f"{package}-1.2-cp311-abi3-any.whl"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(f"{package}-1.2.dist-info/METADATA", "License-Expression: BSD-3-Clause\n")
        for name, content in files.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize(
    "x264",
    [
        "av.libs/libx264-3d1f6fe9.so.165",
        "av/.dylibs/libx264.165.dylib",
        "av.libs/libx264-165-fa4704cd96c1cfad651b35f85fcc2ee4.dll",
    ],
)
def test_the_notice_holds_what_is_in_the_wheels_and_no_more(tmp_path, x264):
    files = {x264: b"\0 r3108 31e19f9\0", "av/_core.abi3.so": ""}
    files["av.libs/libavutil-cba138de.so.60"] = FFMPEG % (b"GPL version 3", b"libmp3lame")
    notice = notice_of([wheel(tmp_path, files | LICENCE)])
    for fact in ("Use it well.", "PyAV/tree/v1.2", "ffmpeg-8.1.3.tar.xz", "LAME", "r3108 31e19f9"):
        assert fact in notice
    assert "the x264 project" in notice and "MulticoreWare" not in notice


@pytest.mark.parametrize(
    ("package", "files", "complaint"),
    [
        ("av", LICENCE | {"av.libs/libnew-0123abcd.so.1": ""}, "libnew-0123abcd.so.1"),
        ("av", LICENCE | {"libavutil.so": FFMPEG % (b"LGPL", b"libfdk-aac")}, "libfdk-aac"),
        ("av", LICENCE | {"libavutil.so": FFMPEG % (b"nonfree", b"libx264")}, "passed on"),
        ("av", {}, "no licence file"),
        ("other", LICENCE, "source of other-1.2"),
    ],
)
def test_what_cannot_be_credited_stops_the_build(tmp_path, package, files, complaint):
    with pytest.raises(SystemExit, match=complaint):
        notice_of([wheel(tmp_path, files, package)])
