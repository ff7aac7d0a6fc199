"""Digests of a movie's frames from its packets, so that a change to a later frame leaves them."""

import hashlib
import itertools

from flowbrush.media.movies.containers import opened, video_stream
from flowbrush.media.movies.index import coded_packets
from flowbrush.media.movies.reading import Movie

DIGITS = 16


def frame_digests(movie: Movie) -> str:
    """So many hexadecimal `DIGITS` for each frame, or nothing if the frames have no time stamps.

    Each covers the tags that say how to show it, and all packets up to the last that it may need.
    """
    if (stamps := movie.index.stamps) is None:
        return ""
    first, latest = movie.index.first, {}
    tags = [first.colorspace, first.color_range, first.color_primaries, first.color_trc]
    turn = bytes(first.side_data.get("DISPLAYMATRIX") or b"")
    with opened(movie.path) as container:
        stream = video_stream(container, movie.path)
        so_far = hashlib.sha256(str([*map(int, tags), *movie.index.aperture]).encode())
        so_far.update(turn + (stream.codec_context.extradata or b""))
        for place, packet in enumerate(coded_packets(container, stream)):
            so_far.update(packet)
            for each in packet.iter_sidedata():  # The alpha of VP9 is there.
                so_far.update(each if each.data_type == "matroska_block_additional" else b"")
            latest[packet.pts] = place, so_far.hexdigest()[:DIGITS]
    if not latest.keys() >= set(stamps):
        return ""
    digests = [digest for _, digest in itertools.accumulate(map(latest.__getitem__, stamps), max)]
    # Deinterlacing looks at the next frame.
    return "".join([*digests[1:], digests[-1]] if movie.index.is_interlaced else digests)
