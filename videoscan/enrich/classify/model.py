"""A pretrained object detector, through `transformers`. Only this file needs the extra."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from videoscan.core.boxes import Boxes
from videoscan.core.labels import DEFAULT_MODEL, SYNONYMS, WORDS
from videoscan.errors import UsageError, VideoscanError
from videoscan.progress import Listener

Crop = NDArray[np.uint8]  # square, in RGB

_PACKAGES = ("torch", "transformers")
_WEIGHTS = "model*.safetensors"
_FILES = ["config.json", "*processor_config.json", "model.safetensors.index.json", _WEIGHTS]

# The weights of timm's ResNet-50, by their names in the one that `transformers` has itself.
# That spares users timm and torchvision, and lets them have any build of PyTorch.
_RESNET_NAMES = {
    r"model\.conv1\.": "model.embedder.embedder.convolution.",
    r"model\.bn1\.": "model.embedder.embedder.normalization.",
    **{rf"model\.layer{n + 1}\.": f"model.encoder.stages.{n}.layers." for n in range(4)},
    **{rf"(\d)\.conv{n + 1}\.": rf"\1.layer.{n}.convolution." for n in range(3)},
    **{rf"(\d)\.bn{n + 1}\.": rf"\1.layer.{n}.normalization." for n in range(3)},
    r"downsample\.0\.": "shortcut.convolution.",
    r"downsample\.1\.": "shortcut.normalization.",
}


@dataclass(frozen=True)
class Objects:
    """What the detector proposes in one crop, however unlikely."""

    boxes: Boxes  # in fractions of the crop
    scores: NDArray[np.floating]  # (boxes, WORDS)


class Model(Protocol):
    name: str

    def __call__(self, crops: Sequence[Crop]) -> list[Objects]:
        """The crops are of one size."""


class PretrainedModel:
    """It is fetched and loaded when first called, so that having nothing to do costs nothing."""

    def __init__(
        self, name: str | os.PathLike[str] | None, listener: Listener, spare_cores: int = 0
    ) -> None:
        self._spare_cores = spare_cores  # that it leaves for other work
        if not all(map(find_spec, _PACKAGES)):
            raise VideoscanError(
                'labels need an extra; run pip install ".[classify]" in videoscan\'s folder, '
                "and then try again."
            )
        self._given, self._listener = os.fspath(name or DEFAULT_MODEL), listener
        self._is_folder = os.path.isdir(self._given)  # noqa: PTH112 (never raises)
        # Scans keep the name, and so it leaves out where the folder lies.
        self.name = Path(self._given).resolve().name if self._is_folder else self._given
        self._network: Any = None

    def __call__(self, crops: Sequence[Crop]) -> list[Objects]:
        import torch

        if self._network is None:
            self._load()
        # DETR would enlarge a crop to 800 pixels, at ten times the cost. Others need their size.
        do_resize = self._processor.size.get("height") is not None
        inputs = self._processor(images=list(crops), do_resize=do_resize, return_tensors="pt")
        pixels = inputs["pixel_values"].to(self._network.device, memory_format=torch.channels_last)
        with torch.inference_mode():
            outputs = self._network(pixel_values=pixels)
        logits = outputs.logits
        # DETR and YOLOS have one more class, for no object. Later detectors score each class alone.
        is_softmax = logits.shape[-1] > len(self._classes)
        scores = (logits.softmax(-1)[..., :-1] if is_softmax else logits.sigmoid()).cpu().numpy()
        middles, sizes = np.split(outputs.pred_boxes.cpu().numpy(), 2, axis=-1)
        boxes = np.concatenate([middles - sizes / 2, middles + sizes / 2], axis=-1)
        return list(map(Objects, boxes, scores @ self._classes))

    def _load(self) -> None:
        import torch

        with _quietly():
            folder = Path(self._given) if self._is_folder else _fetched(self.name, self._listener)
            self._listener.progress("Loading the model", 0, None)
            try:
                network, self._processor = _read(folder)
            except Exception as error:  # each part of a model fails in a way of its own
                raise VideoscanError(
                    f"{self._given} cannot be loaded as an object detector ({_gist(error)}); "
                    "check --model."
                ) from error
        names = {number: name.lower() for number, name in network.config.id2label.items()}
        words = {number: SYNONYMS.get(name, name) for number, name in names.items()}
        # For each of the model's classes, which of WORDS it is, if any.
        self._classes = np.array([[words[n] == word for word in WORDS] for n in sorted(words)])
        if not self._classes.any():
            raise UsageError(f"{self._given} knows no person, vehicle or animal; check --model.")
        torch.set_num_threads(max(1, torch.get_num_threads() - self._spare_cores))
        device = torch.accelerator.current_accelerator(check_available=True) or "cpu"
        self._network = network.to(device, memory_format=torch.channels_last)


def _fetched(name: str, listener: Listener) -> Path:
    """Its folder in the hub's cache. Once it is there, the network is never used."""
    from huggingface_hub import errors, snapshot_download

    with suppress(OSError, ValueError):
        folder = Path(snapshot_download(name, allow_patterns=_FILES, local_files_only=True))
        if all(any(folder.glob(pattern)) for pattern in (*_FILES[:2], _WEIGHTS)):
            return folder
    try:
        files = snapshot_download(name, allow_patterns=_FILES, dry_run=True)
        if not any(Path(file.filename).match(_WEIGHTS) for file in files):
            raise UsageError(f"{name} has no weights as safetensors; choose another --model.")
        megabytes = sum(file.file_size for file in files if file.will_download) / 1e6
        listener.warn(f"Downloading {name}, {megabytes:,.0f} MB. This happens only once.")
        return Path(snapshot_download(name, allow_patterns=_FILES))
    except VideoscanError:
        raise
    except Exception as error:  # the hub's client passes on those of its own libraries
        cause = error.__cause__ or error
        if isinstance(cause, errors.RepositoryNotFoundError | errors.HFValidationError):
            raise UsageError(
                f"{name} is no folder, and no model on the hub; check --model."
            ) from error
        raise VideoscanError(
            f"{name} could not be downloaded ({_gist(cause)}); check its name and the network, "
            "or give a folder that holds it with --model."
        ) from error


def _read(folder: Path) -> tuple[Any, Any]:
    """The network and its image processor. No code or pickle in the folder is ever run."""
    import torch
    from transformers import AutoConfig, AutoImageProcessor, ResNetConfig
    from transformers import AutoModelForObjectDetection as AutoDetector

    safely: dict[str, Any] = {"trust_remote_code": False, "local_files_only": True}
    if not any(folder.glob(_WEIGHTS)):
        raise FileNotFoundError("it has no model.safetensors")
    config, names = AutoConfig.from_pretrained(folder, **safely), None
    if config.model_type == "detr" and not config.dilation and _has_timms_resnet(config):
        config.backbone_config, names = ResNetConfig(out_features=["stage4"]), _RESNET_NAMES
    network, report = AutoDetector.from_pretrained(
        folder,
        config=config,
        key_mapping=names,
        dtype=torch.float32,
        use_safetensors=True,
        output_loading_info=True,
        **safely,
    )
    if report["missing_keys"]:  # they would be random
        raise ValueError("some of its weights are missing")
    return network, AutoImageProcessor.from_pretrained(folder, **safely)


def _has_timms_resnet(config: Any) -> bool:
    return getattr(config.backbone_config, "backbone", None) == "resnet50"


@contextmanager
def _quietly() -> Iterator[None]:
    """Without the bars and reports that `transformers` and the hub's client print."""
    from huggingface_hub.utils import logging as hub_logging
    from transformers.utils import logging

    levels = {each: each.get_verbosity() for each in (logging, hub_logging)}
    had_bars = logging.is_progress_bar_enabled()
    logging.disable_progress_bar()
    for each in levels:
        each.set_verbosity(logging.CRITICAL)
    try:
        yield
    finally:
        for each, level in levels.items():
            each.set_verbosity(level)
        if had_bars:
            logging.enable_progress_bar()


def _gist(error: BaseException) -> str:
    """Its first sentence."""
    first = " ".join(str(error).split()).split(". ")[0].rstrip(".")
    return first[:160] or type(error).__name__
