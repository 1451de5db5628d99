"""python_training.py DATA: the whole wheel reads, trains and scores as its own mi-train does, and fails clearly."""

import json
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import unittest
import warnings
from pathlib import Path

import mi_switch
import mne
import numpy as np
from mi_switch import EpochClassifier, Feed, Options, Recording, read, train
from moabb.datasets.fake import FakeDataset
from moabb.evaluations import WithinSessionEvaluation
from moabb.paradigms import LeftRightImagery
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

data = Path(sys.argv[1])
EXPLORE = data / "explore/MItest_24-01-27_ExG.csv"
RUNS = [data / f"physionet/S001R{run}.edf" for run in ("04", "08", "12")]
CHANNELS = ["C3", "Cz", "C4", "FCz"]
mne.set_log_level("error")


def command(*words):
    return json.loads(subprocess.run(["mi-train", *words, "--json"], capture_output=True, check=True).stdout)


class Case(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def assertCure(self, kind, argument, call, *arguments, **keywords):
        with self.assertRaises(kind) as caught:
            call(*arguments, **keywords)
        self.assertIn(argument, caught.exception.arguments)
        self.assertIn(f"`{argument}`", str(caught.exception))
        self.assertNotIn("--", str(caught.exception))


class Reading(Case):
    def test_a_file_reads_as_mne_reads_it(self):
        ours, theirs = read(RUNS[0]).to_mne(), mne.io.read_raw_edf(RUNS[0])
        np.testing.assert_allclose(ours.get_data(), theirs.get_data(stop=ours.n_times), atol=1e-12)
        np.testing.assert_allclose(ours.annotations.onset, theirs.annotations.onset, atol=1e-6)
        self.assertEqual(list(ours.annotations.description), list(theirs.annotations.description))

    def test_every_field_file_keeps_its_samples_and_gaps_through_mne(self):
        for name, expected in json.loads((data / "field/expected.json").read_text()).items():
            with self.subTest(name):
                recording = read(data / "field" / name)
                again = Recording.from_mne(recording.to_mne())
                found = {"samples": len(again.samples_uv), "gaps": len(again.gaps)}
                self.assertEqual(found, {key: expected.get(key, found[key]) for key in found})
                self.assertEqual((again.channels, again.gaps), (recording.eeg_channels, recording.gaps))


class Training(Case):
    def test_paths_and_arrays_give_the_commands_model_and_report(self):
        expected = command(EXPLORE, "-o", self.folder / "theirs") | {"model": None}
        for given in EXPLORE, [read(EXPLORE)]:
            model = train(given)
            model.save(self.folder / "ours")
            self.assertEqual(model.report, expected)
            self.assertEqual((self.folder / "ours").read_bytes(), (self.folder / "theirs").read_bytes())
        loaded = mi_switch.load_model(self.folder / "ours")
        self.assertEqual((loaded.content, loaded.report["fitness"]), (model.content, expected["fitness"]))
        self.assertEqual(pickle.loads(pickle.dumps(model)), model)
        self.assertIn("<svg", model._repr_html_())

    def test_a_raw_gives_the_scores_of_its_file(self):
        for paths in RUNS, sorted((data / "riders/physionet-001").iterdir()):
            raws = [mne.io.read_raw_edf(path) for path in paths]
            for raw, path in zip(raws, paths, strict=True):
                # MNE keeps the zeros that pad the last record.
                raw.crop(tmax=read(path).times_s[-1])
            ours, theirs = train(raws, CHANNELS).report, train(paths, CHANNELS).report
            self.assertEqual(ours["confusion"], theirs["confusion"])
            self.assertAlmostEqual(ours["held_out"]["auc"], theirs["held_out"]["auc"], places=3)

    def test_cropping_a_raw_keeps_its_cues_on_their_samples(self):
        raw = mne.io.read_raw_edf(RUNS[0])
        whole, cropped = Recording.from_mne(raw), Recording.from_mne(raw.crop(tmin=10))
        self.assertAlmostEqual(cropped.annotations[-1].onset_s, whole.annotations[-1].onset_s - 10)

    def test_evaluating_gives_the_commands_scores_and_knows_its_own_recordings(self):
        model = train(RUNS[:2], CHANNELS)
        model.save(self.folder / "model")
        expected = command("evaluate", self.folder / "model", RUNS[2])
        self.assertEqual(model.evaluate(RUNS[2]).report, expected)
        self.assertEqual(model.evaluate(read(RUNS[2])).report, expected)
        self.assertWarnsRegex(mi_switch.SwitchWarning, "flatter", model.evaluate, mne.io.read_raw_edf(RUNS[0]))

    def test_the_simulator_stays_known_through_mne(self):
        record = ["mi-record", "--source", "sim", "--fast", "-f", "sim"]
        subprocess.run(record, cwd=self.folder, capture_output=True, check=True)
        raw = read(self.folder / "data/sim_ExG.csv").to_mne()
        raw.info["description"] = None
        model = train(raw.crop(tmin=20))
        self.assertTrue(model.report["above_chance"])
        self.assertIn("simulator", model.text)
        self.assertFalse(any(model.report["fit_to_drive"].values()))

    def test_mistakes_are_typed_and_name_arguments(self):
        good = read(EXPLORE)
        volts = Recording(1e-6 * good.samples_uv, 250, good.channels, good.annotations)
        microvolts = mne.io.RawArray(good.samples_uv.T, mne.create_info(good.channels, 250, "eeg"))
        self.assertCure(mi_switch.UnitError, "samples_uv", train, volts)
        self.assertCure(mi_switch.UnitError, "samples_uv", train, microvolts)
        self.assertCure(mi_switch.InvalidError, "samples_uv", Recording, good.samples_uv.T, 250, good.channels)
        self.assertCure(mi_switch.InvalidError, "recordings", train, good.samples_uv)
        self.assertCure(mi_switch.MismatchError, "channels", train, good, ["Oz"])
        self.assertCure(mi_switch.MismatchError, "imagery_codes", train, good, imagery_codes=["nod"])
        self.assertCure(mi_switch.MismatchError, "montage", read, EXPLORE, montage=["C3"])
        self.assertCure(mi_switch.InvalidError, "band_hz", train, good, recipe="classic", band_hz=(7, 300))
        self.assertRaisesRegex(mi_switch.InvalidError, "twice", train, [good, good])
        self.assertRaises(FileNotFoundError, train, "nowhere.edf")
        self.assertRaises(mi_switch.FormatError, mi_switch.load_model, EXPLORE)
        (self.folder / "notes").write_text("mine")
        self.assertRaises(mi_switch.InvalidError, train(good).save, self.folder / "notes")
        self.assertEqual((self.folder / "notes").read_text(), "mine")

    def test_another_thread_runs_in_the_middle_of_a_chunk(self):
        ride = read(EXPLORE)
        samples_uv = np.asfortranarray(np.tile(ride.samples_uv, (12, 1)), np.float32)
        times_s = np.arange(len(samples_uv)) / 250
        with Feed(train(ride), 250, Options(fast=True, state_folder=self.folder)) as feed:
            pushing, seen_s = threading.Thread(target=feed.push_chunk, args=(times_s, samples_uv)), set()
            pushing.start()
            while pushing.is_alive():
                seen_s.add(feed.get_data().time_s)
        self.assertTrue(any(1 < time_s < times_s[-1] - 1 for time_s in seen_s))

    def test_training_from_paths_imports_no_array_library(self):
        code = f"import sys, mi_switch; mi_switch.train({str(EXPLORE)!r}); sys.exit('numpy' in sys.modules)"
        subprocess.run([sys.executable, "-c", code], check=True)


class Classifier(Case):
    def test_the_estimator_checks_pass(self):
        results = check_estimator(EpochClassifier(rate_hz=250), on_skip=None)
        self.assertGreater(sum(result["status"] == "passed" for result in results), 50)

    def test_it_finds_imagery_in_unseen_runs_in_any_unit(self):
        raws = [read(path).to_mne().pick(CHANNELS) for path in RUNS]
        runs = [mne.Epochs(raw, tmin=0.5, tmax=3.5, baseline=None, preload=True) for raw in raws]
        epochs = mne.concatenate_epochs([run.set_annotations(None) for run in runs])
        X, y = epochs.get_data(), epochs.events[:, 2] != epochs.event_id["T0"]
        groups = np.repeat(range(3), list(map(len, runs)))
        folds = {"groups": groups, "cv": LeaveOneGroupOut(), "scoring": "roc_auc", "error_score": "raise"}
        aucs = cross_val_score(EpochClassifier(rate_hz=160), X, y, **folds)
        self.assertGreater(aucs.mean(), 0.7)
        np.testing.assert_allclose(cross_val_score(EpochClassifier(rate_hz=160), 1e6 * X, y, **folds), aucs, atol=0.01)
        np.testing.assert_allclose(cross_val_score(EpochClassifier(), epochs, y, **folds), aucs)
        self.assertCure(mi_switch.InvalidError, "rate_hz", EpochClassifier().fit, X, y)
        self.assertCure(mi_switch.InvalidError, "rate_hz", EpochClassifier(rate_hz=50).fit, X, y)

    def test_it_tells_three_classes_on_more_channels_than_a_model_takes(self):
        y = np.arange(60) % 3
        X = np.random.default_rng(1).normal(size=(60, 20, 256))
        X[np.arange(60), 9 * y] += np.sin(2 * np.pi * 10 / 128 * np.arange(256))
        self.assertGreater(EpochClassifier(rate_hz=128).fit(X[:30], y[:30]).score(X[30:], y[30:]), 0.9)

    def test_it_is_a_moabb_pipeline(self):
        os.environ["MNE_DATA"] = os.environ["_MNE_FAKE_HOME_DIR"] = str(self.folder)
        with warnings.catch_warnings(action="ignore"):
            dataset = FakeDataset(["left_hand", "right_hand"], n_sessions=1, n_runs=1, n_subjects=1, seed=1)
            evaluation = WithinSessionEvaluation(LeftRightImagery(resample=128), [dataset], hdf5_path=str(self.folder))
            results = evaluation.process({"ours": make_pipeline(EpochClassifier(rate_hz=128))})
        self.assertTrue(len(results) == 1 and 0 < results["score"].iloc[0] < 1)


unittest.main(argv=sys.argv[:1] + sys.argv[2:])
