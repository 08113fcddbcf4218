"""The networks. Each maps (row, token, feature) to a life per token, as a share of the cap."""

from abc import ABC, abstractmethod

import torch
from torch import Tensor, nn

from rotorwatch.prognosis.sequence.settings import HEADS, SequenceSettings


class Network(nn.Module, ABC):
    """Sensors are first mixed down to a few channels, the same way in every view, which averages
    out their noise and leaves few weights to learn from a few dozen failures."""

    def __init__(self, views: int, sensors: int, settings: SequenceSettings) -> None:
        super().__init__()
        self.mix = nn.Linear(sensors, settings.channels, bias=False)
        self.embed = nn.Linear(views * settings.channels + 1, settings.width)
        self.output = nn.Linear(settings.width, 1)

    def forward(self, levels: Tensor, age: Tensor, taught: Tensor | None = None) -> Tensor:
        """`levels` is (row, token, view, sensor). `taught` (row, token) is for training only: true
        lives that a decoder reads in place of its own outputs, and NaN where it gets none."""
        features = torch.cat([self.mix(levels).flatten(2), age[..., None]], dim=-1)
        return self.lives(self.embed(features), taught)

    @abstractmethod
    def lives(self, tokens: Tensor, taught: Tensor | None) -> Tensor: ...


class Lstm(Network):
    def __init__(self, views: int, sensors: int, settings: SequenceSettings) -> None:
        super().__init__(views, sensors, settings)
        self.lstm = nn.LSTM(settings.width, settings.width, batch_first=True)

    def lives(self, tokens: Tensor, taught: Tensor | None) -> Tensor:
        return self.output(self.lstm(tokens)[0])[..., 0]


class Encoder(Network):
    """The Transformer without its decoder."""

    def __init__(self, views: int, sensors: int, settings: SequenceSettings) -> None:
        super().__init__(views, sensors, settings)
        width = settings.width
        self.position = nn.Parameter(torch.zeros(settings.tokens, width))
        self.encoder = nn.TransformerEncoderLayer(width, HEADS, 2 * width, 0.0, batch_first=True)

    def lives(self, tokens: Tensor, taught: Tensor | None) -> Tensor:
        return self.output(self.encoder(tokens + self.position))[..., 0]


class Transformer(Encoder):
    """The encoder-decoder of Hes (2025). The decoder reads the lives it gave to earlier tokens."""

    def __init__(self, views: int, sensors: int, settings: SequenceSettings) -> None:
        super().__init__(views, sensors, settings)
        width = settings.width
        self.embed_life = nn.Linear(1, width)
        self.decoder = nn.TransformerDecoderLayer(width, HEADS, 2 * width, 0.0, batch_first=True)

    def lives(self, tokens: Tensor, taught: Tensor | None) -> Tensor:
        memory = self.encoder(tokens + self.position)
        previous = tokens.new_ones(len(tokens), 1)  # the start token
        with torch.no_grad():
            for n in range(tokens.shape[1] - 1):
                life = self._decode(previous, memory)[:, n]
                if taught is not None:
                    life = torch.where(taught[:, n].isnan(), life, taught[:, n])
                previous = torch.column_stack([previous, life])
        return self._decode(previous, memory)

    def _decode(self, previous: Tensor, memory: Tensor) -> Tensor:
        """Each query starts from its own token's encoding, so attention need not find it."""
        count = previous.shape[1]
        queries = self.embed_life(previous[..., None]) + memory[:, :count]
        causal = nn.Transformer.generate_square_subsequent_mask(count, memory.device)
        return self.output(self.decoder(queries, memory, causal, tgt_is_causal=True))[..., 0]


NETWORKS: dict[str, type[Network]] = {"transformer": Transformer, "encoder": Encoder, "lstm": Lstm}
