"""Real models on our arrays. They come from the Hugging Face hub, or its cache."""

import numpy as np
import pytest
import soundfile
import torch
import transformers

import spectrail
from tests.support import program

WHISPER, WAV2VEC2 = "openai/whisper-tiny", "facebook/wav2vec2-base-960h"
each_model = pytest.mark.parametrize("name", [WHISPER, WAV2VEC2])


@pytest.fixture(scope="module")
def recognisers():
    return {
        name: transformers.pipeline("automatic-speech-recognition", name)
        for name in (WHISPER, WAV2VEC2)
    }


def transcribe(recogniser, arrays):
    tensors = {key: torch.as_tensor(value) for key, value in arrays.items()}
    with torch.inference_mode():
        if "input_features" in tensors:
            ids = recogniser.model.generate(**tensors, language="en")
            return recogniser.tokenizer.batch_decode(ids, skip_special_tokens=True)
        return recogniser.tokenizer.batch_decode(recogniser.model(**tensors).logits.argmax(-1))


@each_model
def test_written_arrays_give_the_same_transcripts(recognisers, speak, tmp_path, name):
    recogniser, clips = recognisers[name], speak()
    for index, clip in enumerate(clips):
        soundfile.write(tmp_path / f"{index}.wav", clip, 16000, "FLOAT")
    program.spectrail("extract", tmp_path, "-o", tmp_path / "out", "--model", name)
    texts = []
    for index, clip in enumerate(clips):
        paths = (tmp_path / "out").glob(f"{index}.wav.*.npy")
        ours = {path.suffixes[-2][1:]: np.load(path)[None] for path in paths}
        theirs = recogniser.feature_extractor(
            clip, sampling_rate=16000, return_attention_mask=name == WHISPER, return_tensors="np"
        )
        assert ours.keys() == theirs.keys()
        texts += transcribe(recogniser, ours)
        assert texts[-1:] == transcribe(recogniser, theirs)
    assert "lazy dog" in texts[0].lower()


@each_model
def test_in_a_pipeline(recognisers, speak, name):
    theirs = recognisers[name]
    ours = transformers.pipeline(
        "automatic-speech-recognition",
        theirs.model,
        tokenizer=theirs.tokenizer,
        feature_extractor=spectrail.FeatureExtractor.from_pretrained(name),
    )
    assert ours(speak(), batch_size=2) == theirs(speak(), batch_size=2)
    long = np.concatenate(speak() * 4) if name == WHISPER else np.concatenate(speak())
    options = {"return_timestamps": True} if name == WHISPER else {"chunk_length_s": 4}
    assert ours(long, **options) == theirs(long, **options)


def test_in_a_processor(recognisers, speak):
    theirs = recognisers[WHISPER]
    extractor = spectrail.FeatureExtractor.from_pretrained(WHISPER)
    processor = transformers.WhisperProcessor(extractor, theirs.tokenizer)
    batch = processor(speak(), sampling_rate=16000, text=["a", "b", "c"])
    assert batch.input_features.shape == (3, 80, 3000)
    assert len(batch["labels"]) == 3


def test_in_a_trainers_collator(speak, tmp_path):
    def train(extractor):
        transformers.set_seed(0)
        config = transformers.Wav2Vec2Config(
            hidden_size=16,
            num_hidden_layers=1,
            num_attention_heads=2,
            intermediate_size=16,
            conv_dim=[8] * 7,
        )
        examples = [
            {
                "input_values": extractor(clip, sampling_rate=16000).input_values[0],
                "label": index % 2,
            }
            for index, clip in enumerate(speak())
        ]
        arguments = transformers.TrainingArguments(
            tmp_path,
            max_steps=2,
            per_device_train_batch_size=3,
            use_cpu=True,
            report_to=[],
            save_steps=2,
        )
        model = transformers.Wav2Vec2ForSequenceClassification(config)
        trainer = transformers.Trainer(
            model, arguments, train_dataset=examples, processing_class=extractor
        )
        return trainer.train().training_loss

    expected = train(transformers.AutoFeatureExtractor.from_pretrained(WAV2VEC2))
    (tmp_path / "checkpoint-2/preprocessor_config.json").unlink()
    assert train(spectrail.FeatureExtractor.from_pretrained(WAV2VEC2)) == pytest.approx(
        expected, 1e-5
    )
    assert (tmp_path / "checkpoint-2/preprocessor_config.json").exists()
