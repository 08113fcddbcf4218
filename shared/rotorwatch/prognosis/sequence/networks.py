"""The neural regressors. Each maps (row, token, feature) to a RUL per token, in caps."""

from abc import ABC, abstractmethod

import torch
from torch import Tensor, nn

from rotorwatch.arrays import Floats
from rotorwatch.models import neural
from rotorwatch.models.base import Weights
from rotorwatch.prognosis.sequence.runs import HEADS, Labels, SequenceSettings, Steps

_FORCING_SHARE = 0.25  # of the training, over which teacher forcing falls to nothing
_WEIGHT_DECAY = 0.1
_ROWS_AT_ONCE = 4096


class Network(nn.Module, ABC):
    """Sensors are first mixed down to a few channels, the same way in every view, which averages
    out their noise and leaves few weights to learn from a few dozen failures."""

    def __init__(self, views: int, sensors: int, settings: SequenceSettings) -> None:
        super().__init__()
        self.mix = nn.Linear(sensors, settings.channels, bias=False)
        self.embed = nn.Linear(views * settings.channels + 1, settings.width)
        self.output = nn.Linear(settings.width, 1)

    def forward(self, levels: Tensor, age: Tensor, forced_rul: Tensor | None = None) -> Tensor:
        """`levels` is (row, token, view, sensor). `forced_rul` (row, token) is for teacher forcing:
        the true RUL that a decoder reads in place of its own output, or NaN."""
        features = torch.cat([self.mix(levels).flatten(2), age[..., None]], dim=-1)
        return self.lives(self.embed(features), forced_rul)

    @abstractmethod
    def lives(self, tokens: Tensor, forced_rul: Tensor | None) -> Tensor: ...


class Lstm(Network):
    def __init__(self, views: int, sensors: int, settings: SequenceSettings) -> None:
        super().__init__(views, sensors, settings)
        self.lstm = nn.LSTM(settings.width, settings.width, batch_first=True)

    def lives(self, tokens: Tensor, forced_rul: Tensor | None) -> Tensor:
        return self.output(self.lstm(tokens)[0])[..., 0]


class Encoder(Network):
    """The Transformer without its decoder."""

    def __init__(self, views: int, sensors: int, settings: SequenceSettings) -> None:
        super().__init__(views, sensors, settings)
        width = settings.width
        self.position = nn.Parameter(torch.zeros(settings.tokens, width))
        self.encoder = nn.TransformerEncoderLayer(width, HEADS, 2 * width, 0.0, batch_first=True)

    def lives(self, tokens: Tensor, forced_rul: Tensor | None) -> Tensor:
        return self.output(self.encoder(tokens + self.position))[..., 0]


class Transformer(Encoder):
    """The encoder-decoder of Hes (2025). The decoder reads the lives it gave to earlier tokens."""

    def __init__(self, views: int, sensors: int, settings: SequenceSettings) -> None:
        super().__init__(views, sensors, settings)
        width = settings.width
        self.embed_life = nn.Linear(1, width)
        self.decoder = nn.TransformerDecoderLayer(width, HEADS, 2 * width, 0.0, batch_first=True)

    def lives(self, tokens: Tensor, forced_rul: Tensor | None) -> Tensor:
        memory = self.encoder(tokens + self.position)
        previous = tokens.new_ones(len(tokens), 1)  # the start token
        with torch.no_grad():
            for n in range(tokens.shape[1] - 1):
                life = self._decode(previous, memory)[:, n]
                if forced_rul is not None:
                    life = torch.where(forced_rul[:, n].isnan(), life, forced_rul[:, n])
                previous = torch.column_stack([previous, life])
        return self._decode(previous, memory)

    def _decode(self, previous: Tensor, memory: Tensor) -> Tensor:
        """Each query starts from its own token's encoding, so attention need not find it."""
        count = previous.shape[1]
        queries = self.embed_life(previous[..., None]) + memory[:, :count]
        causal = nn.Transformer.generate_square_subsequent_mask(count, memory.device)
        return self.output(self.decoder(queries, memory, causal, tgt_is_causal=True))[..., 0]


NETWORKS: dict[str, type[Network]] = {"transformer": Transformer, "encoder": Encoder, "lstm": Lstm}


def fit(name: str, steps: Steps, labels: Labels, settings: SequenceSettings, seed: int) -> Weights:
    levels, age, windows = _tensors(steps, settings)
    life, exact = neural.tensor(labels.life), neural.tensor(labels.exact)
    with neural.seeded(seed):
        network = _build(name, steps, settings).to(neural.device())
        optimiser = neural.Adam(network.parameters(), _WEIGHT_DECAY)
        for update in range(settings.updates):
            rows = windows[torch.randint(len(windows), (settings.batch,))]
            forcing = 1 - update / (_FORCING_SHARE * settings.updates)
            true, known = life[rows], exact[rows]
            forced_rul = true.where(known & (torch.rand_like(true) < forcing), torch.nan)
            error = network(levels[rows], age[rows], forced_rul) - true
            loss = error.where(known, error.clamp(max=0)).square().mean()
            optimiser.step(loss, neural.cosine(settings.learning_rate, update, settings.updates))
    return neural.weights_of(network)


def predict(name: str, weights: Weights, steps: Steps, settings: SequenceSettings) -> Floats:
    """(row,): the RUL at each row's last token, in caps, without teacher forcing."""
    network = neural.restored(lambda: _build(name, steps, settings), weights)
    levels, age, windows = _tensors(steps, settings)
    with torch.no_grad():
        parts = torch.split(windows, _ROWS_AT_ONCE)
        lives = [network(levels[rows], age[rows])[:, -1] for rows in parts]
    return torch.cat(lives).cpu().numpy()


def _build(name: str, steps: Steps, settings: SequenceSettings) -> Network:
    _, views, sensors = steps.levels.shape
    return NETWORKS[name](views, sensors, settings)


def _tensors(steps: Steps, settings: SequenceSettings) -> tuple[Tensor, Tensor, Tensor]:
    windows = steps.windows(settings.tokens, settings.stride)
    return neural.tensor(steps.levels), neural.tensor(steps.age), neural.tensor(windows)
