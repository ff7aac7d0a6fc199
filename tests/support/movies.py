"""Movies for tests, written and read by PyAV without any of Flowbrush's code."""

from fractions import Fraction

import av
import numpy as np

SAMPLE_RATE = 48000


def save_movie(path, pictures, codec="ffv1", pixels="bgr0", rate=24, **more):
    """`more` has `options`, `stamps` in ms, `sound`, `channels`, `matrix`, `format`, `turn`,
    the stream's `tags`, and the encoder's tags.
    """
    rate, stamps = Fraction(rate).limit_denominator(1001), more.pop("stamps", None)
    sound, matrix, turn = (more.pop(name, None) for name in ("sound", "matrix", "turn"))
    channels = more.pop("channels", "mono")
    tick, (height, width) = Fraction(1, 1000) if stamps else 1 / rate, pictures[0].shape[:2]
    with av.open(str(path), "w", more.pop("format", None)) as file:
        stream = file.add_stream(codec, rate, more.pop("options", {}), width=width, height=height)
        stream.codec_context.pix_fmt, stream.codec_context.time_base = pixels, tick
        stream.metadata.update(more.pop("tags", {}))
        if path.suffix == ".mxf":
            file.metadata.update(stream.metadata)
        for name, value in more.items():
            setattr(stream.codec_context, name, value)
        if turn:
            stream.set_display_rotation(*turn[:1], hflip=turn[1])
        if sound is not None:
            codec = "aac" if path.suffix in (".mp4", ".ts") else "pcm_s16le"
            track = file.add_stream(codec, SAMPLE_RATE, layout=channels)
        for place, picture in enumerate(pictures):
            layout = {3: "rgb24", 4: "rgba"} if picture.dtype == np.uint8 else {3: "rgb48le"}
            frame = av.VideoFrame.from_ndarray(
                np.ascontiguousarray(picture), layout[picture.shape[2]]
            ).reformat(
                format=pixels, dst_colorspace=matrix, dst_color_range=more.get("color_range")
            )
            frame.pts, frame.time_base = stamps[place] if stamps else place, tick
            file.mux(stream.encode(frame))
        file.mux(stream.encode(None))
        if sound is not None:
            frame = av.AudioFrame.from_ndarray(np.float32(sound)[None], "fltp", "mono")
            frame.sample_rate, frame.pts = SAMPLE_RATE, 0
            file.mux([*track.encode(frame), *track.encode(None)])
    return path


def load_movie(path):
    """The frames as (count, height, width, 4) uint8, and their times in seconds."""
    with av.open(str(path)) as file:
        stream = file.streams.video[0]
        decoder = stream.codec_context
        if decoder.name == "vp9":
            decoder = av.CodecContext.create("libvpx-vp9", "r")
        frames = [frame for packet in file.demux(stream) for frame in decoder.decode(packet)]
        times = [frame.pts and frame.pts * stream.time_base for frame in frames]
    flags = av.video.reformatter.Interpolation
    exact = flags.BICUBIC | flags.FULL_CHR_H_INT | flags.ACCURATE_RND
    return np.stack([f.to_ndarray(format="rgba", interpolation=exact) for f in frames]), times


def clicks(seconds, at):
    sound = np.zeros(round(seconds * SAMPLE_RATE))
    for time in at:
        sound[round(time * SAMPLE_RATE) :][:48] = 0.8 * np.hanning(48)
    return sound


def load_clicks(path):
    """When each click starts, and when the sound ends, in seconds from the first picture."""
    with av.open(str(path)) as file:
        start = float(file.streams.video[0].start_time * file.streams.video[0].time_base)
        resampler = av.AudioResampler("fltp", "mono", SAMPLE_RATE)
        frames = [out for frame in file.decode(audio=0) for out in resampler.resample(frame)]
    sound, start = np.hstack([frame.to_ndarray()[0] for frame in frames]), frames[0].time - start
    loud = np.flatnonzero(sound > 0.3)
    onsets = loud[np.diff(loud, prepend=-1000) > 500]
    return list(start + onsets / SAMPLE_RATE), start + len(sound) / SAMPLE_RATE
