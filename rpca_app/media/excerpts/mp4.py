"""An MP4 file that is being written, with the sound of its stretches."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import av
from av.container import OutputContainer

from rpca_app.media.excerpts.sound import Soundtrack
from rpca_app.media.excerpts.stretches import Stretch


class Mp4(NamedTuple):
    container: OutputContainer
    pictures: av.VideoStream
    sound: Soundtrack

    def add(self, packet: av.Packet) -> None:
        packet.stream = self.pictures
        time = float((packet.dts or 0) * packet.time_base)
        self.container.mux(packet)
        self.sound.write_until(time)


@contextmanager
def writing_mp4(
    path: Path, stretches: list[Stretch], add_pictures: Callable[[OutputContainer], av.VideoStream]
) -> Iterator[Mp4]:
    container = av.open(f"file:{path.absolute()}", "w", format="mp4", container_options={"movflags": "+faststart"})
    try:
        pictures = add_pictures(container)
        with closing(Soundtrack(container, stretches)) as sound:
            yield Mp4(container, pictures, sound)
            sound.finish()
    except BaseException:
        with suppress(av.FFmpegError, OSError):
            container.close()
        raise
    container.close()
